"""Fit laboratories' standards together, and the questions that the fit answers."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..common import ConfidenceSets, Floats, InputError, Ints, Option, Summary, require
from ..common.estimate import Estimate, Estimates
from ..common.readings import name_rows
from ..common.significance import sum_of_squares
from ..curves.detection_limits import Threshold
from ..curves.diagnostics import Diagnostics
from .fiducial import Fiducial
from .lines import Lines, checks, disagreements, fit_flags, fit_lines, satterthwaite
from .methods import ClosedForm, Exceedance, FromDraws, Method, Seed
from .model import Likelihood, Model, by_moments, wald_moments
from .table import Labs, LabTable, places_of, read_standards, read_unknowns, require_blanks, total

Label = TypeVar("Label", bound=Hashable)
Samples = Mapping[str, object]  # Each one's readings, under what a message calls it.
Detector = ClosedForm | FromDraws
_UNDETECTABLE = "no estimate has a lower limit above zero"


class Parameters(TypedDict):
    intercept: dict[Hashable, float]
    slope: dict[Hashable, float]
    sigma_epsilon: float
    sigma_eta: float


def fit_interlab(
    x: ArrayLike, y: ArrayLike, lab: Iterable[Hashable] | None = None
) -> "InterlabFit":
    r"""Fit a line for each laboratory, with an additive and a proportional error that all share.

    The scatter is constant near zero, and a fixed fraction of the signal at high concentrations:

    .. math:: y = \alpha_i + \beta_i\, x\, e^{\eta} + \varepsilon, \qquad
        \eta \sim N(0, \sigma_\eta^2), \quad \varepsilon \sim N(0, \sigma_\varepsilon^2).

    Parameters
    ----------
    x, y : array_like
        Each standard's concentration and reading. Give blanks as read, negative values included.
    lab : sequence, optional
        The laboratory that made each reading; leave it out for one laboratory. They may differ
        in their levels and replicates.

    Raises
    ------
    InputError
        If a laboratory has one level only, or there is too little scatter to give two variances.

    References
    ----------
    Rocke and Lorenzato (1995); Sahu et al. (2025), equation 1.

    Examples
    --------
    One laboratory's made-up standards, and a sample read twice:

    >>> import invcal
    >>> x = [0, 0, 0, 10, 10, 10, 50, 50, 50, 200, 200, 200]
    >>> y = [0.4, -0.9, 1.1, 9.1, 11.0, 10.6, 52.3, 48.0, 50.9, 191, 212, 203]
    >>> print(invcal.fit_interlab(x, y).invert([24.1, 25.6]))
    24.51, 95% limits 22.22 to 26.92 (satterthwaite, 9.6 df)
    """
    x, y = require.column(x, "x"), require.column(y, "y")
    labs: list[Hashable] = [None]
    if lab is None:
        place = np.zeros(len(x), dtype=int)
        require.same_length(x=x, y=y)
    else:
        labs, place = require.labels(lab, "lab")
        require.same_length(x=x, y=y, lab=place)
    table = read_standards(x, y, labs, place)
    plain = Lines.unweighted(table)
    fitted = plain.intercept[0, place, 0] + plain.slope[0, place, 0] * x
    if sum_of_squares(y - fitted, y) == 0:
        raise InputError(
            "The readings lie exactly on their lines, so there is no error to model; check that "
            "they are measurements, and not fitted values."
        )
    return InterlabFit(x, y, place, tuple(labs), fit_lines(table))


class InterlabFit:
    """Laboratories' lines and their shared errors. Make one with :func:`fit_interlab`.

    Attributes
    ----------
    x, y, lab : ndarray
        The standards, and the laboratory that read each.
    labs : tuple
        The laboratories, in order of appearance; ``(None,)`` if none was named.
    """

    def __init__(
        self, _x: Floats, _y: Floats, _place: Ints, _labs: tuple[Hashable, ...], _lines: Lines
    ) -> None:
        self.x, self.y, self.labs, self._place, self._lines = _x, _y, _labs, _place, _lines
        self.lab = np.fromiter(_labs, dtype=object)[_place]
        self._likelihood = Likelihood(_lines.table, _lines.as_model())

    def __repr__(self) -> str:
        found = self.parameters
        head = (
            f"Two-component fit to {len(self.x)} readings, by maximum likelihood: sigma_epsilon "
            f"{found['sigma_epsilon']:.4g}, sigma_eta {round(found['sigma_eta'], 6):.4g}"
        )
        lines = (
            f"{'Line' if name is None else name}: intercept {found['intercept'][name]:.4g}, "
            f"slope {found['slope'][name]:.5g}"
            for name in self.labs
        )
        return "\n".join([head, *lines])

    def _named(self, model: Model) -> Parameters:
        return {
            "intercept": dict(zip(self.labs, model.intercept.ravel().tolist(), strict=True)),
            "slope": dict(zip(self.labs, model.slope.ravel().tolist(), strict=True)),
            "sigma_epsilon": model.epsilon.item() ** 0.5,
            "sigma_eta": model.eta.item() ** 0.5,
        }

    @property
    def parameters(self) -> Parameters:
        """By maximum likelihood: ``intercept`` and ``slope``, each a dict by laboratory, and the
        standard deviations ``sigma_epsilon`` and ``sigma_eta``."""
        return self._named(self._likelihood.model)

    @property
    def standard_errors(self) -> Parameters:
        """Large-sample standard errors, laid out as ``parameters``.

        They come from the information of the normal model that has the same means and variances.
        That of ``sigma_eta`` is NaN if its estimate is 0, where the approximation fails.
        """
        return self._named(self._likelihood.standard_errors())

    @property
    def log_likelihood(self) -> float:
        """At those parameters."""
        return self._likelihood.maximum.log_likelihood.item()

    def moments(self) -> Parameters:
        """The parameters by moments, as in section 1 of the supplement to Sahu et al. (2025)."""
        require_blanks(self._lines.table, self.labs, "The method of moments")
        model = by_moments(self._lines.table)
        if model.eta.item() < 0:
            raise InputError(
                "The moments are infeasible: the standards above zero, divided by x, scatter less "
                "than the blanks predict, which leaves σ_η a negative variance. Use .parameters."
            )
        return self._named(model)

    def _count(self, lab: Labs, n_readings: int = 1) -> Floats:
        places = np.arange(len(self.labs)) if lab is None else places_of(self.labs, lab)
        count = np.bincount(places, minlength=len(self.labs)).reshape(1, -1, 1)
        return count * float(require.count(n_readings, Option("n_readings")))

    def _one_lab(self, lab: Hashable) -> Floats:
        if len(places_of(self.labs, lab)) != 1:
            raise InputError("Each laboratory has its own line; name one at a time.")
        return self._count(lab)

    def predict(self, x: ArrayLike, lab: Hashable = None) -> Floats:
        """One laboratory's mean reading at each ``x``, from the default method's weighted line."""
        count, lines = self._one_lab(lab), self._lines
        intercept, slope = np.sum(count * lines.intercept), np.sum(count * lines.slope)
        return intercept + slope * require.numbers(x, "x")

    def band(
        self,
        x: ArrayLike,
        lab: Hashable = None,
        confidence_level: float = 0.95,
        method: str = "satterthwaite",
        *,
        n_resamples: int | None = None,
        rng: Seed = None,
        start: str | None = None,
        repair: bool = False,
    ) -> tuple[Floats, Floats]:
        """The edges of the band in which one laboratory's single readings should fall.

        With ``method="fiducial"`` it is the band in the supplement to Sahu et al. (2025).
        """
        x = require.numbers(x, "x")
        level = require.probability(confidence_level, Option("confidence_level"))
        chosen = Method(method, n_resamples, rng, start, repair)
        low, high = self._detector(self._one_lab(lab), chosen).band(x.ravel(), level)
        return low.reshape(x.shape), high.reshape(x.shape)

    def diagnostics(self) -> Diagnostics:
        """Check for ``"lack of fit"``, ``"unequal precision"`` and ``"outliers"``."""
        lines = self._lines
        amounts = (self.y - lines.intercept[0, self._place, 0]) / lines.slope[0, self._place, 0]
        recovery = 100 * amounts / np.where(self.x == 0, np.nan, self.x)
        return Diagnostics(checks(lines, self.x, self.y, self._place), amounts, recovery)

    def summary(self) -> Summary:
        """The parameters, the default method's scatter by restricted likelihood, and the checks."""

        def listed(found: Parameters) -> dict[str, float]:
            rows = {}
            for lab in self.labs:
                whose = "" if lab is None else f" of {lab}"
                rows[f"intercept{whose}"] = found["intercept"][lab]
                rows[f"slope{whose}"] = found["slope"][lab]
            rows["sigma_epsilon"], rows["sigma_eta"] = found["sigma_epsilon"], found["sigma_eta"]
            return rows

        additive, proportional = np.sqrt(self._lines.components[0]).tolist()
        df = np.minimum(self._lines.component_df[0], self._lines.df).tolist()
        scatter = {
            "Additive standard deviation (REML)": (additive, df[0]),
            "Relative standard deviation (REML)": (proportional, df[1]),
        }
        title = "Two-component model by maximum likelihood"
        found = listed(self.parameters), listed(self.standard_errors)
        p_values = {name: check.p_value for name, check in self.diagnostics().items()}
        return Summary(title, len(self.x), *found, scatter, p_values)

    def invert(
        self,
        readings: ArrayLike | Mapping[Label, ArrayLike],
        lab: Labs = None,
        method: str = "satterthwaite",
        confidence_level: float = 0.95,
        *,
        n_resamples: int | None = None,
        rng: Seed = None,
        start: str | None = None,
        repair: bool = False,
    ) -> Estimate:
        """Estimate the concentration in one sample, which one laboratory or several have read.

        Limits are not cut off at zero. If the slope is not significant, they are the whole line.

        Parameters
        ----------
        readings : float, array_like or mapping
            Its readings, or a mapping or Series from laboratory to readings.
        lab : label or sequence, optional
            The laboratory that made them all, or the one that made each.
        method : str
            ``"satterthwaite"`` weights each laboratory's answer by its precision, with variances
            by restricted likelihood, and Student's t. It needs no blanks and no random numbers.

            ``"fiducial"`` is Algorithm 1 of Sahu et al. (2025), with the mode and the
            highest-density interval. A draw in which equations 6 and 7 have no root keeps its
            starting variances, and ``n_failed`` counts those. Its answer depends on the units.

            The rest are that paper's comparators, for which it gives no formulas, so we chose them.
            ``"wald"`` is maximum likelihood for standards and sample together, with the information
            of the normal model that has the same means and variances. ``"wald-moments"`` uses the
            moment estimates and the variance of one reading, however many were made; it nearly
            gives the printed widths, and is much too wide. ``"bootstrap"`` gives percentiles of a
            parametric bootstrap, refitted by maximum likelihood. ``"likelihood-ratio"`` is the
            signed root, standardised by its bootstrap mean and SD at each unadjusted limit.

            Only ``"wald"`` and ``"likelihood-ratio"`` learn of the errors from the sample's own
            scatter. If a laboratory's readings are identical, as rounding or copying can make
            them, these two take them to scatter as the standards do.
        n_resamples, rng : optional
            How many draws, and their seed or Generator. By default 10,000 fiducial draws, 1999
            bootstrap resamples, or 499 for each limit of the likelihood ratio.
        start : {"likelihood", "top-level"}, optional
            The σ_η that the fiducial method starts from: by default that of maximum likelihood,
            or the supplement's, from the log readings at the top level, if that fails. We square
            σ_η in the supplement's equation, subtract the blank, and centre within laboratories.
        repair : bool
            Skip equations 6 and 7: take σ_ε from the blanks and σ_η from the top level. The
            fiducial limits then do not depend on the units. They are too wide if that level is low.

        Raises
        ------
        InputError
            If a laboratory has no standards, an option does not apply to the method, or the method
            needs blanks that the standards lack.

        References
        ----------
        Sahu et al. (2025), Algorithm 1.

        Examples
        --------
        Two made-up laboratories, of which B reads 10% high. Each reading is judged by its own
        laboratory's line, so both point to about 25:

        >>> import invcal
        >>> x = [0, 0, 10, 10, 50, 50] * 2
        >>> y = [0.4, -0.5, 9.4, 10.6, 51.3, 48.6, 0.3, -0.6, 11.5, 10.4, 56.6, 53.5]
        >>> fit = invcal.fit_interlab(x, y, ["A"] * 6 + ["B"] * 6)
        >>> print(fit.invert({"A": 24.6, "B": 27.9}))
        25.01, 95% limits 22.75 to 27.45 (satterthwaite, 3.8 df)
        """
        chosen = Method(method, n_resamples, rng, start, repair)
        return self._invert({"readings": readings}, lab, chosen, confidence_level, [0])[0]

    def invert_many(
        self,
        samples: Iterable[object],
        lab: Labs = None,
        method: str = "satterthwaite",
        confidence_level: float = 0.95,
        *,
        n_resamples: int | None = None,
        rng: Seed = None,
        start: str | None = None,
        repair: bool = False,
    ) -> Estimates:
        """Estimate many samples. They share the fiducial draws, or the bootstrap's refits.

        ``samples`` has each one's readings, by name or a row apiece. A DataFrame's columns may be
        named for the laboratories. The rest is as for :meth:`invert`; ``lab`` serves every sample.
        """
        names, rows = name_rows(samples)
        by_lab = hasattr(samples, "columns") and set(samples.columns) <= set(self.labs)
        if by_lab and hasattr(samples, "iterrows"):
            rows = [row for _, row in samples.iterrows()]
        by_name = {f"Sample {name!r}": row for name, row in zip(names, rows, strict=True)}
        chosen = Method(method, n_resamples, rng, start, repair)
        return self._invert(by_name, lab, chosen, confidence_level, names)

    def _invert(
        self, samples: Samples, lab: Labs, method: Method, level: float, names: Sequence[Hashable]
    ) -> Estimates:
        lines, unknowns = self._lines, read_unknowns(self.labs, samples, lab)
        require.probability(level, Option("confidence_level"))
        limits = closed = satterthwaite(lines, unknowns, level)
        x, g = np.asarray(closed.estimate), np.asarray(closed.g)
        if method.name != "satterthwaite":
            limits = replace(self._other(unknowns.at(x), method, level), g=g).flagged(closed.flags)
        limits = limits.unless_flat()
        flags = {
            "extrapolation": lines.outside(unknowns.count, np.asarray(limits.estimate)),
            "below zero": limits.high < 0,
            **disagreements(lines, unknowns, x),
            **fit_flags(lines),
        }
        # Where each sample stands against the limits for its own laboratories and readings.
        usual, one_sided = (satterthwaite(lines, unknowns, own) for own in (0.95, 0.9))
        findings = {
            "not detected": np.asarray(one_sided.low) <= 0,
            "below quantification limit": usual.width > 2 / 3 * usual.estimate,
        }
        counts = total(unknowns.count).ravel()
        return Estimates(names, counts, limits.flagged(flags), method.name, level, findings)

    def _other(self, unknowns: LabTable, method: Method, level: float) -> ConfidenceSets:
        if method.name == "fiducial":
            return self._fiducial(method).limits(unknowns, level)
        if method.name == "wald-moments":
            require_blanks(self._lines.table, self.labs, Option("method", "wald-moments"))
            return wald_moments(self._lines.table, unknowns, level)
        # A joint fit would take identical readings as evidence that the errors are small.
        likelihood, untied = self._likelihood, unknowns.untied(self._lines.variance(unknowns.x))
        if method.name == "wald":
            limits = likelihood.wald(untied, level)
        elif method.name == "bootstrap":
            limits = likelihood.bootstrap(unknowns, level, *method.resampling)
        else:
            limits = likelihood.likelihood_ratio(untied, level, *method.resampling)
        unsettled = limits.flags.get("no maximum", False) | ~likelihood.maximum.converged
        return limits.flagged({"no maximum": unsettled})

    def _fiducial(self, method: Method) -> Fiducial:
        option, maximum = Option("method", "fiducial"), self._likelihood.maximum
        require_blanks(self._lines.table, self.labs, option)
        if len(np.unique(np.sign(self._lines.slope))) > 1:
            why = " adds the laboratories' readings together, but some of their lines rise and"
            raise InputError(option, f"{why} others fall; use the default method.")
        from_top = method.start == "top-level" if method.start else not maximum.converged
        start = None if from_top else np.sqrt(maximum.model.eta.item())
        return Fiducial.draw(self._lines.table, start, method.repair, *method.resampling)

    def exceeds(
        self,
        readings: ArrayLike | Mapping[Label, ArrayLike],
        threshold: float,
        lab: Labs = None,
        method: str = "satterthwaite",
        confidence_level: float = 0.95,
        *,
        n_resamples: int | None = None,
        rng: Seed = None,
        start: str | None = None,
        repair: bool = False,
    ) -> Exceedance:
        """Whether a sample is shown to be above ``threshold``, such as a legal limit.

        It is if the one-sided lower limit is above it, so a sample at the threshold is wrongly
        declared over it with probability 1 - ``confidence_level``. The other arguments are as for
        :meth:`invert`.
        """
        if require.numbers(threshold, "threshold").ndim:
            raise InputError("threshold must be one number.")
        level = Option("confidence_level")
        if require.probability(confidence_level, level) <= 0.5:
            raise InputError(level, f" is {confidence_level}; give more than 0.5.")
        chosen = Method(method, n_resamples, rng, start, repair)
        result = self._invert({"readings": readings}, lab, chosen, 2 * confidence_level - 1, [0])[0]
        low = result.low
        if method == "fiducial" and result.draws is not None and np.isfinite(low):
            low = float(np.quantile(result.draws, 1 - confidence_level))  # Its tails are unequal.
        return Exceedance(
            threshold=float(threshold),
            estimate=result.estimate,
            lower_limit=low,
            method=method,
            confidence_level=confidence_level,
            flags=result.flags,
            status=result.status,
        )

    def critical_value(
        self,
        lab: Labs = None,
        *,
        alpha: float = 0.05,
        n_readings: int = 1,
        method: str = "satterthwaite",
        n_resamples: int | None = None,
        rng: Seed = None,
        start: str | None = None,
        repair: bool = False,
    ) -> Threshold:
        """The least estimate whose one-sided lower limit is above zero.

        Sahu et al. (2025) call this the detection limit. A sample at this concentration is
        detected only half the time. The arguments are as for :meth:`detection_limit`.
        """
        alpha = require.error_rate(alpha, "alpha")
        chosen = Method(method, n_resamples, rng, start, repair)
        detector = self._detector(self._count(lab, n_readings), chosen)
        return self._threshold("critical value", detector, partial(detector.critical_value, alpha))

    def detection_limit(
        self,
        lab: Labs = None,
        *,
        alpha: float = 0.05,
        beta: float = 0.05,
        n_readings: int = 1,
        method: str = "satterthwaite",
        n_resamples: int | None = None,
        rng: Seed = None,
        start: str | None = None,
        repair: bool = False,
    ) -> Threshold:
        """The least concentration whose estimate passes the critical value with chance 1 - beta.

        ``lab`` says who reads the sample, by default every laboratory, and each makes
        ``n_readings``. The result's ``y`` is the mean of those at the limit. ``alpha`` and ``beta``
        are the one-sided chances of a false detection and of a miss. The rest is as for
        :meth:`invert`, but only ``"satterthwaite"`` and ``"fiducial"`` give limits.
        """
        rates = require.error_rate(alpha, "alpha"), require.error_rate(beta, "beta")
        chosen = Method(method, n_resamples, rng, start, repair)
        detector = self._detector(self._count(lab, n_readings), chosen)
        find = partial(detector.detection_limit, *rates)
        return self._threshold("detection limit", detector, find)

    def quantification_limit(
        self,
        lab: Labs = None,
        *,
        relative_width: float = 0.1,
        alpha: float = 0.05,
        n_readings: int = 1,
        method: str = "satterthwaite",
        n_resamples: int | None = None,
        rng: Seed = None,
        start: str | None = None,
        repair: bool = False,
    ) -> Threshold:
        """The least estimate whose interval is only ``relative_width`` of it wide, if any is.

        This is the definition of Sahu et al. (2025), about four times stricter than a relative
        standard deviation of 10%. ``alpha`` is one less the two-sided confidence level, and the
        rest is as for :meth:`detection_limit`.
        """
        width = require.positive(relative_width, "relative_width")
        alpha = require.error_rate(alpha, "alpha")
        never = f"no interval is only {100 * width:g}% of its estimate wide; read more replicates"
        chosen = Method(method, n_resamples, rng, start, repair)
        detector = self._detector(self._count(lab, n_readings), chosen)
        find = partial(detector.quantification_limit, width, alpha)
        return self._threshold("quantification limit", detector, find, never)

    def _detector(self, count: Floats, method: Method) -> Detector:
        require.choice(method.name, Option("method"), ("satterthwaite", "fiducial"))
        if method.name == "fiducial":
            return FromDraws(self._lines, count, self._fiducial(method))
        return ClosedForm(self._lines, count)

    def _threshold(
        self, name: str, detector: Detector, find: Callable[[], Floats], never: str = _UNDETECTABLE
    ) -> Threshold:
        """Find a limit, and flag it. ``never`` is the reason to give if there is none."""
        count, lines = detector.count, self._lines
        blank = LabTable(np.zeros(1), count, (count * lines.intercept)[None])
        at_blank = satterthwaite(lines, blank, 0.95).flags
        flat = at_blank["slope not significant"]
        if flat or not np.isfinite(x := float(find())):
            reason = "the slope cannot be told from zero" if flat else never
            return Threshold(name=name, x=np.inf, y=np.nan, reason=reason)
        flags = {
            "extrapolation": lines.outside(count, np.array(x)).item(),
            "scatter uncertain": at_blank["scatter uncertain"],
            **(detector.draws.flags if isinstance(detector, FromDraws) else {}),
            **fit_flags(lines),
        }
        y = np.sum(count * (lines.intercept + lines.slope * x)) / count.sum()
        raised = tuple(flag for flag in flags if flags[flag])
        return Threshold(name=name, x=x, y=float(y), flags=raised)
