"""What all potency assays have: doses, preparations, blocks, a scale and an analysis of variance.

Parallel lines, slope ratios and parallel curves all compare nested models. For measured responses
the comparison is of sums of squares, by F. For counts it is of deviances, by χ².
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from ..common import Bools, ConfidenceSets, Floats, InputError, Ints, Option, require, significance
from ..common.require import message_of
from ..common.significance import SignificanceTest, critical_value, rejects, sum_of_squares
from ..common.summary import Summary
from ..curves.diagnostics import Check
from .binomial import Counts, fit_binomial

if TYPE_CHECKING:
    import pandas as pd

GivenBlocks = Iterable[object] | None  # One column of labels, or a table, mapping or list of them.
Named = dict[str, float]
NO_PREPARATION = -1
REGRESSION = "Regression"  # The step whose model gives the potency.
_MOST_TESTED_SINGLY = 24  # Each test preparation's own test of parallelism needs another fit.


class Transform(NamedTuple):
    forward: Callable[[Floats], Floats]
    derivative: Callable[[Floats], Floats]
    label: str


TRANSFORMS = {
    "none": Transform(np.asarray, np.ones_like, "{}"),
    "log": Transform(np.log, np.reciprocal, "ln({})"),
    "sqrt": Transform(np.sqrt, lambda y: 0.5 / np.sqrt(y), "√({})"),
    "square": Transform(np.square, lambda y: 2 * y, "({})²"),
}


def transformed(response: Floats, transform: str) -> Floats:
    require.choice(transform, Option("transform"), TRANSFORMS)
    least = response.min()
    if transform != "none" and (least < 0 or (least == 0 and transform == "log")):
        needed = "above 0" if transform == "log" else "of 0 or more"
        raise InputError(
            f"A response is {least:g}, but ",
            Option("transform", transform),
            f" needs responses {needed}. If a blank was subtracted, give the raw readings; "
            "otherwise analyse them as they are.",
        )
    if np.ptp(response) == 0:
        raise InputError(f"Every response is {response[0]:g}; check that it is the right column.")
    return TRANSFORMS[transform].forward(response)


def indicators(index: Ints) -> Floats:
    """A column of zeros and ones for each distinct value."""
    return np.asarray(index[:, None] == np.unique(index), dtype=float)


def treatment_indicators(preparation: Ints, dose: Floats | Ints) -> Floats:
    """A column for each dose of each preparation."""
    pairs = np.column_stack([preparation, dose])
    return indicators(np.unique(pairs, axis=0, return_inverse=True)[1].ravel())


def _independent(design: Floats) -> bool:
    return bool(np.linalg.matrix_rank(design) == design.shape[1])


def require_unconfounded(design: Floats) -> None:
    if not _independent(design):
        raise InputError(
            "The blocks cannot be told apart from the preparations or the doses; a block "
            "should contain several of each. Check the blocks column, or leave it out."
        )


def in_units(limits: ConfidenceSets, assigned_potency: float) -> ConfidenceSets:
    """From a ratio to the units in which the standard's potency is stated."""
    factor = require.positive(assigned_potency, Option("assigned_potency"))
    scaled = ("estimate", "low", "high", "gap_low", "gap_high", "standard_error")
    return replace(limits, **{name: factor * getattr(limits, name) for name in scaled})


def critical_t(confidence_level: float, df: float) -> Floats:
    return critical_value(require.probability(confidence_level, Option("confidence_level")), df)


@dataclass(frozen=True)
class Assay:
    """Each response's dose, blocks and ``preparation``, which is its place in ``names``.

    Only a preparation that was dosed has a name. A response at dose 0 under any other label, or
    none, has ``NO_PREPARATION``. ``blocks`` has each factor's name, and each response's block.
    ``series`` numbers each response's dilution series, if those were labelled.
    """

    dose: Floats
    preparation: Ints
    blocks: Mapping[str, Ints]
    names: tuple[Hashable, ...]
    standard: Hashable
    series: Ints | None = None

    @property
    def tests(self) -> list[Hashable]:
        """The preparations other than the standard."""
        return [name for name in self.names if name != self.standard]

    @property
    def has_blocks(self) -> bool:
        return any(np.ptp(index) > 0 for index in self.blocks.values())

    @property
    def doses_replicated(self) -> bool:
        """Whether some dose above 0 has several responses to one preparation."""
        pairs = np.column_stack([self.preparation, self.dose])[self.dose > 0]
        return len(np.unique(pairs, axis=0)) < len(pairs)

    def rows(self, name: Hashable) -> Bools:
        """The dosed responses to one preparation."""
        return np.asarray((self.preparation == self.names.index(name)) & (self.dose > 0))

    def chosen_test(self, name: Hashable | None) -> Hashable:
        """The test preparation asked for, which need not be named if there is only one."""
        if name is None and len(self.tests) == 1:
            return self.tests[0]
        require.choice(name, "preparation", self.tests)
        return name

    def in_order(self, names: Sequence[Hashable]) -> Self:
        """The same assay, with its preparations numbered in this order."""
        places = np.array([names.index(name) for name in self.names])
        named = self.preparation != NO_PREPARATION
        preparation = np.where(named, places[self.preparation], NO_PREPARATION)
        return replace(self, preparation=preparation, names=tuple(names))

    def without_controls(self) -> Self:
        kept = self.dose > 0
        blocks = {name: index[kept] for name, index in self.blocks.items()}
        return replace(
            self, dose=self.dose[kept], preparation=self.preparation[kept], blocks=blocks
        )

    def block_columns(self) -> Floats:
        """Independent columns that add to zero over the blocks, so intercepts are averages."""
        design = np.ones((len(self.dose), 1))
        # The finest factor goes first: one that it lies within, as plates in days, adds nothing.
        for own in sorted(map(indicators, self.blocks.values()), key=lambda own: -own.shape[1]):
            contrasts = own[:, 1:] - own[:, :1]
            wider = np.column_stack([design, contrasts])
            if design.shape[1] == 1 or _independent(wider):
                design = wider
                continue
            for contrast in contrasts.T:
                wider = np.column_stack([design, contrast])
                design = wider if _independent(wider) else design
        return design[:, 1:]

    def block_steps(self) -> dict[str, Floats]:
        """The designs that bring the factors in one at a time, for an analysis of variance."""
        designs: dict[str, Floats] = {}
        design = np.ones((len(self.dose), 1))
        for name, index in self.blocks.items():
            design = np.column_stack([design, indicators(index)])
            designs[f"Blocks ({name})" if name else "Blocks"] = design
        return designs


def read_assay(
    dose: Floats,
    response: Floats,
    preparation: Iterable[Hashable],
    standard: Hashable,
    blocks: GivenBlocks,
    series: Iterable[Hashable] | None = None,
) -> Assay:
    """Check the labels and the blocks. A response at dose 0 needs no label."""
    require.same_length(dose=dose, response=response)
    given, names, _ = _labels_of_doses(preparation, "preparation", dose)
    if len(names) < 2:
        raise InputError("Potency needs at least 2 dosed preparations: a standard and a test.")
    require.choice(standard, Option("standard"), names)
    places = {name: place for place, name in enumerate(names)}
    which = np.array([places.get(label, NO_PREPARATION) for label in given])
    factors = {name: require.labels(own, "blocks")[1] for name, own in _factors(blocks).items()}
    for index in factors.values():
        require.same_length(response=response, blocks=index)
    numbers = None if series is None else _labels_of_doses(series, "series", dose)[2]
    return Assay(dose, which, factors, names, standard, numbers)


def _labels_of_doses(
    labels: Iterable[Hashable], name: str, dose: Floats
) -> tuple[list[Hashable], tuple[Hashable, ...], Ints]:
    """All the labels, the distinct ones at doses above 0, and a number for each row's."""
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        raise InputError(f"{name} is {labels!r}; give a label for each response.")
    given, undosed = list(labels), object()
    require.same_length(dose=dose, **{name: given})
    needed = [label if dose[row] > 0 else undosed for row, label in enumerate(given)]
    distinct, index = require.labels(needed, name)
    return given, tuple(label for label in distinct if label is not undosed), index


def _factors(blocks: Any) -> dict[str, Iterable[Hashable]]:
    """Each factor's labels, under its name."""
    if blocks is None:
        return {}
    if isinstance(blocks, Mapping) or hasattr(blocks, "columns"):
        return {str(name): blocks[name] for name in blocks}
    if isinstance(blocks, np.ndarray) and blocks.ndim == 2:
        blocks = list(blocks.T)
    if isinstance(blocks, list | tuple) and not all(isinstance(one, Hashable) for one in blocks):
        return {f"factor {place}": one for place, one in enumerate(blocks, start=1)}
    return {"": blocks}


@dataclass(frozen=True)
class ResidualSS:
    """A residual sum of squares or deviance, and its degrees of freedom."""

    total: float
    df: int

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.total / self.df))


Models = Mapping[str, Callable[[], ResidualSS]]


def residual_ss(design: Floats, responses: Floats | Counts) -> ResidualSS:
    """Fit a linear model, whose design may have redundant columns, and return what it leaves."""
    directions, sizes, _ = np.linalg.svd(design, full_matrices=False)
    basis = directions[:, sizes > 1e-10 * sizes[0]]
    if isinstance(responses, Counts):
        # The deviance settles even when a parameter runs off to infinity.
        total = fit_binomial(basis, responses).deviance
    else:
        centred = responses - responses.mean()
        total = sum_of_squares(centred - basis @ (basis.T @ centred), responses)
    return ResidualSS(float(total), len(design) - basis.shape[1])


def linear_models(designs: Mapping[str, Floats], responses: Floats | Counts) -> Models:
    """The models of an :class:`Anova`: the overall mean, and then each of these designs."""
    designs = {"Total": np.ones((len(designs[REGRESSION]), 1)), **designs}
    return {name: partial(residual_ss, design, responses) for name, design in designs.items()}


class Anova:
    """A sequence of ever fuller models, each named for what it adds and fitted when first needed.

    The first is "Total", and the last has a mean for every group. Each step is tested against
    ``error``, where None stands for the known scatter of counts. With ``by_residual``, the
    regression and each later step are instead tested against their own model's residuals.
    """

    def __init__(self, models: Models, error: ResidualSS | None = None) -> None:
        self._models, self._steps = models, list(models)
        self._fitted: dict[str, ResidualSS] = {}
        self.error, self.by_residual = error, False

    def choose_error(self, variance: str | None, doses_replicated: bool) -> None:
        """For measurements: take it from the replicates or the residuals, as ``variance`` says."""
        require.choice(variance, Option("variance"), (None, "replicates", "residual"))
        replicates = self[self._steps[-1]]
        if variance is None:
            # Replicate blanks alone are too few, and too unlike the rest, to stand for the scatter.
            variance = "replicates" if doses_replicated and replicates.df > 0 else "residual"
        if variance == "replicates" and replicates.df == 0:
            raise InputError("No dose is replicated; use ", Option("variance", "residual"), ".")
        self.by_residual = variance == "residual"
        self.error = self[REGRESSION] if self.by_residual else replicates

    def __getitem__(self, step: str) -> ResidualSS:
        if step not in self._fitted:
            self._fitted[step] = self._models[step]()
        return self._fitted[step]

    def error_for(self, step: str) -> ResidualSS | None:
        """What this step is tested against."""
        if self.by_residual and self._steps.index(step) >= self._steps.index(REGRESSION):
            return self[step]
        return self.error

    def test(self, step: str) -> SignificanceTest | None:
        """Test what a step adds to the one before it. None if the design does not allow that."""
        before = self._steps[self._steps.index(step) - 1]
        return self.compare(step, self[before], step)

    def compare(self, name: str, simpler: ResidualSS, step: str) -> SignificanceTest | None:
        """Test a step against any simpler model, and give the test this ``name``."""
        error = self.error_for(step)
        extra, df = simpler.total - self[step].total, simpler.df - self[step].df
        if df == 0 or (error is not None and error.df == 0):
            return None
        if error is None:
            return significance.chi_squared_test(name, extra, df)
        return significance.f_test(name, extra, df, error.total, error.df)

    def table(self, measure: str) -> "pd.DataFrame":
        """A row for each step that can be tested, then what they leave, and the total."""
        import pandas as pd

        rows, left = [], self["Total"]
        for step in self._steps[1:]:
            if test := self.test(step):
                fall = max(left.total - self[step].total, 0)
                rows.append((step, test.df[0], fall, test.statistic, test.p_value))
                left = self[step]
        for name, rest in (("Residual", left), ("Total", self["Total"])):
            if rest.df:
                rows.append((name, rest.df, rest.total, np.nan, np.nan))
        table = pd.DataFrame(rows, columns=["source", "df", measure, "F", "p_value"])
        table.insert(3, "mean_square", (table[measure] / table.df).where(table.source != "Total"))
        if self.error is None:
            table = table.drop(columns=["mean_square", "F"])
        return table.set_index("source")


def required(test: SignificanceTest | None, needs: str) -> SignificanceTest:
    if test is None:
        raise InputError(f"This design does not allow the test: it needs {needs}.")
    return test


def check(test: Callable[[], SignificanceTest], advice: str, *, must_reject: bool = False) -> Check:
    """Make a test, and judge it. With ``must_reject``, a small p-value is the good outcome."""
    try:
        result = test()
    except InputError as error:
        return Check(status="not tested", finding=message_of(error), advice="")
    status = "ok" if rejects(result) == must_reject else "warning"
    finding = f"{result._outcome}."
    return Check(status=status, p_value=result.p_value, finding=finding, advice=advice)


class PotencyFit:
    """What the fits of parallel lines, slope ratios and parallel curves have in common."""

    _curves = "lines"  # What a message calls them.
    _blanks_omitted = False
    _between: ResidualSS | None = None  # The scatter between dilution series, if they are known.
    _measure = "sum_of_squares"

    def __init__(self, _assay: Assay, _y: Floats, _transform: str, _anova: Anova) -> None:
        # y is on the scale of the fit. For counts it is the link of (r + ½)/(n + 1).
        self._assay, self._y, self._anova = _assay, _y, _anova
        self.standard, self.preparations, self.transform = _assay.standard, _assay.names, _transform
        error = _anova.error
        if error is not None and error.df == 0:
            raise InputError(
                f"{len(_y)} responses leave no scatter to judge the {self._curves} by; add doses "
                "or replicates."
            )
        self.sigma, self.df = (1.0, np.inf) if error is None else (error.sigma, float(error.df))

    def regression(self) -> SignificanceTest:
        """Test whether the dose has any effect. A valid assay has a *small* p-value here."""
        return required(self._anova.test(REGRESSION), "more responses")

    def anova(self) -> "pd.DataFrame":
        """The analysis of variance, with a row for each source of variation.

        The columns are ``df``, ``sum_of_squares``, ``mean_square``, ``F`` and ``p_value``. Each row
        allows for those above it, so the rows add to the total even if the design is unbalanced.
        With ``variance="residual"``, the regression and each later row are tested against all
        that lies below them. For counts, ``deviance`` takes the place of ``sum_of_squares``, and
        ``mean_square`` and ``F`` appear only with ``heterogeneity=True``.
        """
        return self._anova.table(self._measure)

    def _measure_series(self, series: Ints, jacobian: Floats, slope: Floats, rest: Floats) -> None:
        """A nested analysis of variance: how much of the residuals, ``rest``, is explained by
        sliding each series along the log dose axis, where the response has this ``slope``."""
        slides = treatment_indicators(self._assay.preparation, series) * slope[:, None]
        wider = np.column_stack([jacobian, slides])
        wider /= np.linalg.norm(wider, axis=0) + 1e-300
        shifts, _, rank, _ = np.linalg.lstsq(wider, rest, rcond=1e-10)
        df = int(rank - np.linalg.matrix_rank(wider[:, : jacobian.shape[1]], rtol=1e-10))
        if df == 0:
            cause = "Each preparation has one dilution series, which cannot show its own error."
            raise InputError(cause, " Make two of each, or leave out ", Option("series"), ".")
        self._between = ResidualSS(float(np.sum((wider @ shifts) ** 2)), df)

    def _scatter(self, confidence_level: float) -> tuple[float, float, Floats]:
        """σ, df and t for a potency. Series that agree by luck never shorten the limits."""
        choices, t = [(self.sigma, self.df)], partial(critical_t, confidence_level)
        if self._between:
            choices.append((self._between.sigma, self._between.df))
        sigma, df = max(choices, key=lambda own: own[0] * t(own[1]).item())
        return sigma, df, t(df)

    def _rejects(self, step: str) -> bool:
        return rejects(self._anova.test(step))

    def _place(self, preparation: Hashable) -> int:
        require.choice(preparation, "preparation", self.preparations)
        return self.preparations.index(preparation)

    def _check_each(
        self, overall: Check, parallelism: Callable[[Hashable], SignificanceTest]
    ) -> dict[str, Check]:
        """If several test preparations fail the overall check together, find which is at fault."""
        tests, advice = self._assay.tests, "Run it again without this preparation."
        if overall.status != "warning" or not 1 < len(tests) <= _MOST_TESTED_SINGLY:
            return {}
        return {f"parallelism of {one}": check(partial(parallelism, one), advice) for one in tests}

    def _summary(
        self, model: str, values: Named, errors: Named, checks: Mapping[str, Check]
    ) -> Summary:
        title = f"{model} for the {TRANSFORMS[self.transform].label.format('response')}"
        source = f"about the {self._curves}" if self._anova.by_residual else "among replicates"
        if self._assay.has_blocks:
            title += ", allowing for blocks"
        scatter = {f"Standard deviation {source}": (self.sigma, self.df)}
        if between := self._between:
            scatter["Root mean square between dilution series"] = between.sigma, between.df
        p_values = {name: each.p_value for name, each in checks.items() if name != "scale"}
        return Summary(title, len(self._y), values, errors, scatter, p_values, limits_include(self))


def limits_include(fit: PotencyFit) -> str:
    if fit._between:
        return (
            f"The limits also allow for the scatter between dilution series ({fit._between.df} "
            "degrees of freedom), where that makes them wider."
        )
    return (
        "The limits allow only for the scatter of single responses, and not for an error that "
        "several share, as wells filled from one dilution series do."
    )
