"""Two analytes measured with two cross-reacting antibodies (Jones et al. 1996).

By equation 14 of Jones et al. (1996), an antibody responds to a mixture as a logistic curve with
slope B* = √(B₁B₂) responds to the "load" u = (x₁/C₁)^e + (x₂/C₂)^(1/e), where e = √(B₁/B₂).
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .common import Bools, ConfidenceSets, Floats, InputError, Printable, Summary, Values, require
from .common.arrays import find_root
from .common.estimate import Estimate, as_estimate
from .common.least_squares import minimise
from .common.readings import Readings, read_samples
from .common.significance import critical_value, level_means, rejects
from .curves import logistic
from .curves.bootstrap import Pool, batches, percentiles, tail
from .curves.diagnostics import Diagnostics, judge
from .curves.logistic import evaluate, log_amount
from .curves.request import Request, scatter_too_great
from .curves.residual_tests import Split

if TYPE_CHECKING:
    import pandas as pd

# The names that a user gives to analytes or antibodies, and to samples.
Label = TypeVar("Label", bound=Hashable)
Sample = TypeVar("Sample", bound=Hashable)

_FRACTIONS = np.array([0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1])  # Where to look for a root.
_FAR = 40.0  # A log load beyond this is on an asymptote.
_UNSEEN = 20.0  # A log C this far above the top standard stands for no cross-reaction.


@dataclass(frozen=True)
class Antibody:
    """A, D, log B₁, log C₁, log B₂ and log C₂ lie along the first axis of ``parameters``."""

    parameters: Floats

    def alone(self, analyte: int) -> Floats:
        """The parameters of the logistic curve for one analyte, 0 or 1."""
        return self.parameters[[0, 1, 2 + 2 * analyte, 3 + 2 * analyte]]

    @property
    def _log_b(self) -> Floats:
        return (self.parameters[2] + self.parameters[4]) / 2

    def _exponent(self, analyte: int) -> Floats:
        return np.exp(self.alone(analyte)[2] - self._log_b)

    def log_load(self, *log_amounts: Values) -> Floats:
        parts = (self._exponent(i) * (u - self.alone(i)[3]) for i, u in enumerate(log_amounts))
        return np.logaddexp(*parts)

    def log_amount_for(self, analyte: int, log_load: Values) -> Floats:
        return self.alone(analyte)[3] + log_load / self._exponent(analyte)

    def log_response(self, log_load: Floats) -> Floats:
        curve = np.array([*self.parameters[:2], self._log_b, 0 * self._log_b])
        return evaluate(curve, log_load, log=True)[0]

    def log_load_for(self, log_response: Floats) -> Floats:
        at_zero, at_infinity = self.parameters[:2]
        far = np.clip((np.exp(log_response) - at_zero) / (at_infinity - at_zero), 0, 1)
        log_odds = log_amount(far) - log_amount(1 - far)
        return np.clip(log_odds * np.exp(-self._log_b), -_FAR, _FAR)


def solve_mixture(
    antibodies: list[Antibody], responses: list[Floats], weights: list[Values]
) -> tuple[Floats, Bools]:
    """The amounts, along a new first axis, and whether a second mixture fits as well.

    Where no mixture gives both log responses, the answer is the single analyte that comes
    nearest by weighted least squares.
    """
    first, second = antibodies
    loads = [antibody.log_load_for(y) for antibody, y in zip(antibodies, responses, strict=True)]

    def split(fraction: Values) -> list[Floats]:
        """Log amounts that give analyte 0 this fraction of the first antibody's load."""
        parts = log_amount(fraction), log_amount(1 - fraction)
        return [first.log_amount_for(i, loads[0] + part) for i, part in enumerate(parts)]

    def mismatch(fraction: Values) -> Floats:
        return second.log_load(*split(fraction)) - loads[1]

    crossings = np.diff([mismatch(fraction) > 0 for fraction in _FRACTIONS], axis=0)
    place = np.argmax(crossings, axis=0)
    inside = np.array(split(find_root(mismatch, _FRACTIONS[place], _FRACTIONS[place + 1])))
    solved = crossings.any(axis=0) & (np.maximum(np.abs(loads[0]), np.abs(loads[1])) < _FAR)
    amounts = np.exp(inside)
    if not solved.all():

        def unsolved(values: Iterable[Values]) -> Floats:
            return np.array([np.broadcast_to(own, solved.shape)[~solved] for own in values])

        rest = [Antibody(unsolved(each.parameters)) for each in antibodies]
        amounts[:, ~solved] = _nearest_axis(rest, unsolved(responses), unsolved(weights))
    return amounts, solved & (crossings.sum(axis=0) > 1)


def _nearest_axis(antibodies: list[Antibody], responses: Floats, weights: Floats) -> Floats:
    loads = [antibody.log_load_for(y) for antibody, y in zip(antibodies, responses, strict=True)]

    def squares(analyte: int, log_x: Floats) -> tuple[Floats, Floats]:
        """The weighted squares, and a quantity that is zero where they are least."""
        total = slope = np.zeros(log_x.shape)
        for antibody, y, weight in zip(antibodies, responses, weights, strict=True):
            value, jacobian = evaluate(antibody.alone(analyte), log_x, log=True)
            total = total + weight * (y - value) ** 2
            slope = slope + weight * (y - value) * jacobian[3]
        return np.nan_to_num(total, nan=np.inf), slope

    def best(analyte: int) -> Floats:
        """The least squares lie between the two antibodies' separate answers."""
        one, other = (antibodies[i].log_amount_for(analyte, loads[i]) for i in (0, 1))
        root = find_root(lambda log_x: squares(analyte, log_x)[1], one, other)
        candidates = np.array([root, one, other])
        chosen = np.argmin(squares(analyte, candidates)[0], axis=0)
        return np.take_along_axis(candidates, chosen[None], axis=0)[0]

    log_x = np.array([best(0), best(1)])
    winner = np.argmin([squares(analyte, log_x[analyte])[0] for analyte in (0, 1)], axis=0)
    amounts = np.where(winner == np.arange(2)[:, None], np.exp(log_x), 0)
    # At an asymptote, the amount is 0 or infinite.
    log_load = np.array([each.log_load(*log_amount(amounts)) for each in antibodies])
    amounts = np.where(np.all(log_load > _FAR / 2, axis=0) & (amounts > 0), np.inf, amounts)
    return np.where(np.all(log_load < -_FAR / 2, axis=0), 0, amounts)


class Plate:
    """One antibody's standards, a row of two amounts apiece, and its fit to the log responses y.

    The standards may show only the foot of a ``weak`` analyte's curve, or none of it. That curve
    takes the other's B.
    """

    def __init__(self, amounts: Floats, y: Floats, weak: int | None = None) -> None:
        self.levels, level = np.unique(amounts, axis=0, return_inverse=True)
        self.level, self.y, self.weak = level.ravel(), y, weak
        self._source = np.arange(6)  # The parameter that each one takes its value from.
        rows = [amounts[:, 1 - analyte] == 0 for analyte in (0, 1)]
        one, other = (
            logistic.fit_logistic(amounts[own, i], y[own], 1.0, "4pl", log=True).parameters
            for i, own in enumerate(rows)
        )
        if weak is not None:
            self._source[2 + 2 * weak] = 4 - 2 * weak
            strong = other if weak == 0 else one
            faint = np.append(strong[:3], np.log(amounts[:, weak].max()) + 3 / np.exp(strong[2]))
            one, other = (faint, strong) if weak == 0 else (strong, faint)
        ends = np.maximum((one[:2] + other[:2]) / 2, np.exp(y.min()) / 2)
        start = np.concatenate([ends, one[2:], other[2:]])
        parameters, converged = self.fit(y[None], start, logistic.TIGHT)
        self.antibody, self.converged = Antibody(parameters[:, 0]), bool(converged[0])
        self.means, self.df = self.predict(self.levels)[self.level], len(y) - len(set(self._source))
        self.variance = float(np.sum((y - self.means) ** 2) / self.df)
        self.lack_of_fit = Split.of(self.level, y, 1.0, self.means, self.df).test()

    def _curves(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The log response at each level, and its derivatives by the six parameters."""
        second, log_x = self.levels[:, 1:] > 0, log_amount(self.levels.sum(axis=1, keepdims=True))
        parameters = parameters[self._source]
        own = np.where(second, parameters[4:, None], parameters[2:4, None])
        ends = np.broadcast_to(parameters[:2, None], own.shape)
        value, jacobian = evaluate(np.concatenate([ends, own]), log_x, log=True)
        every = np.concatenate([jacobian[:2], jacobian[2:] * ~second, jacobian[2:] * second])
        if self.weak is not None:
            every[4 - 2 * self.weak], every[2 + 2 * self.weak] = jacobian[2], 0
        return value, every

    def fit(self, y: Floats, start: Floats, effort: tuple[float, int]) -> tuple[Floats, Bools]:
        """The parameters for each row of y, and whether they converged."""
        means, sizes = level_means(self.level, y, 1.0)
        found, _, done = minimise(self._curves, start[:, None], means.T, sizes[:, None], *effort)
        if self.weak is not None:  # With no cross-reaction at all, its C runs off to infinity.
            found, place = found[self._source], 3 + 2 * self.weak
            found[place] = np.minimum(found[place], np.log(self.levels.max()) + _UNSEEN)
        return found, done

    def predict(self, amounts: Floats) -> Floats:
        return self.antibody.log_response(self.antibody.log_load(*log_amount(amounts).T))

    def determines(self, analyte: int) -> bool:
        """Whether this analyte's standards trace a curve that stands clear of the noise."""
        if analyte == self.weak:  # It need only be weak: its curve's middle is beyond them.
            return bool(self.antibody.alone(analyte)[3] > np.log(self.levels[:, analyte].max()))
        amounts = log_amount(self.levels[self.levels[:, 1 - analyte] == 0, analyte])
        values, jacobian = evaluate(self.antibody.alone(analyte), amounts, log=False)
        rises = np.ptp(np.log(values)) ** 2 > 25 * self.variance
        return bool(logistic.slope_is_sampled(jacobian[1].ravel()) and rises)

    def estimates(self) -> Floats:
        """A, D, B₁, C₁, B₂ and C₂."""
        return np.append(self.antibody.parameters[:2], np.exp(self.antibody.parameters[2:]))

    def standard_errors(self) -> Floats:
        """Of those. For B and C they come from their logarithms' by the delta method."""
        jacobian = self._curves(self.antibody.parameters[:, None])[1][:, self.level, 0]
        errors = np.sqrt(self.variance * np.diag(logistic.invert_normal(jacobian @ jacobian.T)))
        return errors[self._source] * np.append([1, 1], self.estimates()[2:])

    def pool(self, readings: Readings) -> Pool:
        pool = Pool.of_standards(self.y, self.means, np.ones(len(self.y)), self.df)
        reachable = self.antibody.log_response(self.antibody.log_load_for(readings.mean))
        return pool.with_unknowns(readings, reachable, 1.0, 1.0)


def fit_mixture(
    amounts: "Mapping[Label, ArrayLike] | pd.DataFrame",
    response: ArrayLike,
    antibody: Iterable[Hashable],
) -> "MixtureFit":
    """Fit the standards of a two-analyte immunoassay, on the log response.

    Each antibody has a four-parameter logistic curve for each analyte, with common asymptotes.
    One antibody may be specific: if an analyte's standards barely move it, that curve takes the
    other's B, and its C lies far beyond them. The standards must still include both analytes.

    Parameters
    ----------
    amounts : mapping or DataFrame
        Two columns, named for the analytes: the amount of each in every standard. A standard
        has one analyte, or neither. Use one unit for both, if their total is to mean anything.
    response, antibody : array_like
        Each standard's response, above 0, and which of the two antibodies, or plates, gave it.

    Raises
    ------
    InputError
        If a standard has both analytes, or neither antibody has a clear curve for both.

    References
    ----------
    Jones et al. (1996), equation 14.

    Examples
    --------
    A simulated sample with 1 unit of each of two herbicides. The total is better known than either:

    >>> import invcal
    >>> plates, samples = invcal.papers.jones.simulate_mixture({"even": (1, 1)}, rng=46)
    >>> amounts = plates[["atrazine", "simazine"]]
    >>> assay = invcal.fit_mixture(amounts, plates.response, plates.antibody)
    >>> print(assay.invert(samples["even"], rng=0))
    atrazine: 0.998, 95% limits 0.568 to 1.466 (expanded-percentile, 44 df)
    simazine: 1.147, 95% limits 0.565 to 1.752 (expanded-percentile, 44 df)
    total: 2.145, 95% limits 1.932 to 2.382 (expanded-percentile, 44 df)
    """
    if not hasattr(amounts, "keys") or len(amounts.keys()) != 2:
        raise InputError("amounts must be a mapping or DataFrame of 2 columns, one an analyte.")
    columns = {str(key): require.column(own, f"amounts[{key!r}]") for key, own in amounts.items()}
    y = require.positives(require.column(response, "response"), "response")
    names, which = require.labels(antibody, "antibody")
    require.same_length(**{**columns, "response": y, "antibody": which})
    x = np.column_stack(list(columns.values()))
    if len(names) != 2:
        raise InputError(f"Two analytes need exactly 2 antibodies, but there are {len(names)}.")
    if np.any(x < 0) or np.any(x.min(axis=1) > 0):
        raise InputError("Each standard must have one analyte or neither, and no negative amount.")
    plates = {}
    for place, name in enumerate(names):
        own = which == place
        fewest = min(len(np.unique(column[column > 0])) for column in x[own].T)
        if fewest < 4 or np.ptp(y[own]) == 0:
            raise InputError(
                f"Antibody {name!r} needs responses that vary over at least 4 levels above 0 of "
                f"each analyte; one has {fewest}."
            )
        with np.errstate(all="ignore"):  # A curve that cannot be fitted is refused just below.
            fits = (Plate(x[own], np.log(y[own]), weak) for weak in (None, 0, 1))
            plate = next((one for one in fits if one.determines(0) and one.determines(1)), None)
        if plate is None:
            raise InputError(
                f"Antibody {name!r} needs a clear curve, with 2 levels on its steep part, for each "
                "analyte that it responds to strongly. Add levels there."
            )
        plates[name] = plate
    if all(plate.weak is not None for plate in plates.values()):
        raise InputError(
            "One antibody needs a clear curve for both analytes. If each antibody sees only one, "
            "use invcal.fit for each."
        )
    # The search for a mixture divides the first antibody's load, so that one must see both.
    broad_first = sorted(plates.items(), key=lambda pair: pair[1].weak is not None)
    return MixtureFit(tuple(amounts.keys()), dict(broad_first))


@dataclass(frozen=True)
class MixtureEstimate(Printable):
    """One sample's result. Index it by an analyte's name or, if none is so named, by "total".

    Attributes
    ----------
    amounts : dict
        An :class:`Estimate` for each analyte. Their ``draws`` pair up to form the bootstrap cloud.
    total : Estimate
        The sum of the two, which is usually far better known than either.
    """

    amounts: dict[Hashable, Estimate]
    total: Estimate

    def __getitem__(self, analyte: Hashable) -> Estimate:
        return {"total": self.total, **self.amounts}[analyte]

    def __str__(self) -> str:
        rows = [*self.amounts.items(), ("total", self.total)]
        return "\n".join(f"{name}: {result}" for name, result in rows)


class MixtureFit:
    """A fitted two-analyte assay. Make one with :func:`fit_mixture`.

    Attributes
    ----------
    analytes : tuple
        The two analytes' names.
    parameters, standard_errors : dict
        For each antibody and then each analyte, that curve's A, B, C and D.
    sigma : dict
        For each antibody, the standard deviation of a log response about its curves.
    """

    def __init__(self, _analytes: tuple[Hashable, ...], _plates: dict[Hashable, Plate]) -> None:
        self.analytes, self._plates = _analytes, _plates
        self.sigma = {name: float(np.sqrt(plate.variance)) for name, plate in _plates.items()}
        plates = _plates.items()
        self.parameters = {name: self._named(own.estimates()) for name, own in plates}
        self.standard_errors = {name: self._named(own.standard_errors()) for name, own in plates}

    def _named(self, values: Floats) -> dict[Hashable, dict[str, float]]:
        a, d, b1, c1, b2, c2 = values.tolist()
        curves = {"A": a, "B": b1, "C": c1, "D": d}, {"A": a, "B": b2, "C": c2, "D": d}
        return dict(zip(self.analytes, curves, strict=True))

    def __repr__(self) -> str:
        analytes, antibodies = (" and ".join(map(str, n)) for n in (self.analytes, self._plates))
        return f"MixtureFit of {analytes}, by antibodies {antibodies}"

    def diagnostics(self) -> Diagnostics:
        """Check for ``"lack of fit"``. Its p-value is the smaller of the two antibodies'."""
        tests = {name: own.lack_of_fit for name, own in self._plates.items() if own.lack_of_fit}
        worst = min(tests, key=lambda name: tests[name].p_value, default=None)
        check = judge(
            tests.get(worst),
            ok="The levels' means lie as near the curves as the replicates suggest",
            warning=f"For antibody {worst}, the levels' means stray from the curves further than "
            "the replicates explain",
            advice="Plot that antibody's standards, and leave out the levels that bend away.",
            needs="Replicate some standards.",
        )
        return Diagnostics({"lack of fit": check})

    def summary(self) -> Summary:
        """Each antibody's curves with their standard errors, its scatter, and its test of fit."""
        labels = ["A", "D", *(f"{name} of {analyte}" for analyte in self.analytes for name in "BC")]
        values: dict[str, float] = {}
        errors: dict[str, float] = {}
        scatter: dict[str, tuple[float, float]] = {}
        p_values = {}
        for name, plate in self._plates.items():
            rows, test = [f"{name}: {label}" for label in labels], plate.lack_of_fit
            values.update(zip(rows, plate.estimates().tolist(), strict=True))
            errors.update(zip(rows, plate.standard_errors().tolist(), strict=True))
            scatter[f"{name}: standard deviation of a log response"] = self.sigma[name], plate.df
            p_values[f"{name}: lack of fit"] = test.p_value if test else np.nan
        title = "Logistic curves for two analytes and two antibodies"
        n = sum(len(plate.y) for plate in self._plates.values())
        return Summary(title, n, values, errors, scatter, p_values)

    def predict(self, amounts: Mapping[Label, ArrayLike]) -> dict[Hashable, Floats]:
        """Each antibody's response to a mapping of analyte to amounts. One left out is absent."""
        for analyte in amounts:
            require.choice(analyte, "An analyte", self.analytes)
        every = dict.fromkeys(self.analytes, 0) | dict(amounts)
        given = [require.numbers(own, f"amounts[{name!r}]") for name, own in every.items()]
        if given[0].shape != given[1].shape and given[0].ndim and given[1].ndim:
            raise InputError("The two analytes' amounts differ in shape; give them the same one.")
        pairs = require.not_negative(np.stack(np.broadcast_arrays(*given)).T, "amounts")
        return {name: np.exp(plate.predict(pairs)) for name, plate in self._plates.items()}

    def invert(
        self,
        readings: Mapping[Label, ArrayLike],
        method: str = "expanded-percentile",
        confidence_level: float = 0.95,
        *,
        n_resamples: int | None = None,
        rng: int | np.random.Generator | None = None,
        batch: int | None = None,
    ) -> MixtureEstimate:
        """Estimate one sample from a mapping of antibody to readings. See :meth:`invert_many`."""
        return self.invert_many(
            {0: readings}, method, confidence_level, n_resamples=n_resamples, rng=rng, batch=batch
        )[0]

    def invert_many(
        self,
        samples: Mapping[Sample, Mapping[Label, ArrayLike]],
        method: str = "expanded-percentile",
        confidence_level: float = 0.95,
        *,
        n_resamples: int | None = None,
        rng: int | np.random.Generator | None = None,
        batch: int | None = None,
    ) -> dict[Hashable, MixtureEstimate]:
        """Estimate the samples on a pair of plates, which are resampled separately.

        Where no mixture gives both responses, the estimate is the single analyte that comes
        nearest. Such draws stay in the cloud. Limits for a nearly pure sample's main analyte are
        then too short; those for the total are more reliable.

        ``samples`` maps each sample's name to its readings by antibody. ``method`` is
        ``"expanded-percentile"`` or ``"percentile"``, and the rest is as for :meth:`Curve.invert`.
        """
        require.choice(method, "method", ("expanded-percentile", "percentile"))
        request = Request(method, confidence_level, n_resamples=n_resamples, rng=rng, batch=batch)
        plates, readings = list(self._plates.values()), self._read(samples)
        pools = [plate.pool(each) for plate, each in zip(plates, readings, strict=True)]
        weights = [r.count / max(p.variance, 1e-30) for p, r in zip(plates, readings, strict=True)]
        antibodies = [plate.antibody for plate in plates]
        reachable = [pool.reading_centres for pool in pools]
        estimate, ambiguous = solve_mixture(antibodies, reachable, list(weights))

        cloud, failed = _resample(plates, pools, weights, request)
        df, total = min(pool.df for pool in pools), estimate.sum(axis=0)
        squares, disagree = np.zeros(len(total)), np.zeros(len(total), dtype=bool)
        for plate, own, weight in zip(plates, readings, weights, strict=True):
            squares += weight * (own.mean - plate.predict(estimate.T)) ** 2
            disagree |= scatter_too_great(own, plate.variance, plate.df)
        # The curves' own error adds less than the readings', so allow twice the variance.
        strays = ~(squares <= 2 * critical_value(0.999, df) ** 2)
        flags = {
            "no mixture fits": strays & (total > 0) & (total < np.inf),
            "readings disagree": disagree,
            "slip in the pool": disagree.any() & ~disagree,
            "lack of fit": any(rejects(plate.lack_of_fit) for plate in plates),
            "below range": total == 0,
            "above range": total == np.inf,
            "two solutions": ambiguous,
            "extrapolation": np.any(plates[0].levels.max(axis=0) < estimate.T, axis=1),
            "plateau undetermined": not all(plate.converged for plate in plates),
            "failed refits": failed > 0,
        }

        def results(values: Floats, draws: Floats, pure: Bools | bool) -> list[Estimate]:
            low, high = percentiles(draws, tail(request, df), 0.0)
            with np.errstate(invalid="ignore"):
                error = np.nan_to_num(draws.std(axis=-1, ddof=1), nan=np.inf)
            t_df = df if method == "expanded-percentile" else np.nan
            limits = ConfidenceSets(values, low, high, error, t_df, draws=draws, n_failed=failed)
            limits = limits.flagged({**flags, "near an axis": pure})
            return [as_estimate(limits, method, confidence_level, i) for i in range(len(values))]

        pure = np.mean(cloud.min(axis=0) == 0, axis=-1) > 0.1
        each = [results(estimate[i], cloud[i], pure) for i in (0, 1)]
        totals = results(total, cloud.sum(axis=0), False)
        return {
            name: MixtureEstimate(dict(zip(self.analytes, pair, strict=True)), whole)
            for name, whole, *pair in zip(samples, totals, *each, strict=True)
        }

    def _read(self, samples: Mapping[Sample, Mapping[Any, ArrayLike]]) -> list[Readings]:
        if not isinstance(samples, Mapping):
            raise InputError("samples must map each sample's name to its readings by antibody.")
        for name, sample in samples.items():
            if not hasattr(sample, "keys") or set(sample.keys()) != set(self._plates):
                wanted = " and ".join(map(repr, self._plates))
                raise InputError(f"Sample {name!r} must map each antibody, {wanted}, to readings.")
        by_antibody = ({name: own[key] for name, own in samples.items()} for key in self._plates)
        return [read_samples(own, log=True)[1] for own in by_antibody]


def _resample(
    plates: list[Plate], pools: list[Pool], weights: list[Floats], request: Request
) -> tuple[Floats, int]:
    """The cloud, with the axes analyte, sample and resample; and the count of failed refits."""
    seeds = require.generator(request.rng).integers(2**63, size=2)
    streams = [np.random.default_rng(seed) for seed in seeds]
    clouds, failed = [], 0
    for size in batches(pools[0], request):
        drawn = [pool.draw(size, stream) for pool, stream in zip(pools, streams, strict=True)]
        refits = [
            plate.fit(y, plate.antibody.parameters, logistic.QUICK)
            for plate, (y, _) in zip(plates, drawn, strict=True)
        ]
        failed += int(np.sum(~(refits[0][1] & refits[1][1])))
        antibodies, means = [Antibody(own) for own, _ in refits], [own.mean for _, own in drawn]
        clouds.append(solve_mixture(antibodies, means, [own[:, None] for own in weights])[0])
    return np.concatenate(clouds, axis=-1), failed
