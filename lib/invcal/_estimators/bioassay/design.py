"""What all potency assays have: doses, preparations and blocks, and a scale for the response."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..common import require
from ..common.arrays import Bools, Floats, Ints
from ..common.confidence_sets import ConfidenceSets
from ..common.messages import Option
from ..common.require import InputError
from ..common.summary import Summary
from ..curves.diagnostics import Check
from .anova import Anova


@dataclass(frozen=True)
class Transform:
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


def log_likelihood(response: Floats, transform: str, sum_of_squares: float) -> float:
    """Of the raw responses, less a constant, if errors are normal on the transformed scale.

    The derivative carries a density back to the raw scale, so that scales can be compared.
    """
    stretch = np.log(TRANSFORMS[transform].derivative(response)).sum()
    with np.errstate(divide="ignore"):
        return float(stretch - len(response) / 2 * np.log(sum_of_squares))


GivenBlocks = Iterable[object] | None  # One column of labels, or a table, mapping or list of them.


def indicators(index: Ints) -> Floats:
    """A column of zeros and ones for each distinct value."""
    return np.asarray(index[:, None] == np.unique(index), dtype=float)


def treatment_indicators(preparation: Ints, dose: Floats) -> Floats:
    """A column for each dose of each preparation."""
    pairs = np.column_stack([preparation, dose])
    return indicators(np.unique(pairs, axis=0, return_inverse=True)[1].ravel())


@dataclass(frozen=True)
class Blocks:
    """Each factor's name, and each of ``size`` responses' place among that factor's blocks."""

    factors: Mapping[str, Ints]
    size: int

    @classmethod
    def read(cls, given: GivenBlocks, response: Floats) -> Self:
        factors = {}
        for name, labels in _named(given).items():
            factors[name] = require.labels(labels, "blocks")[1]
            require.same_length(response=response, blocks=factors[name])
        return cls(factors, len(response))

    def of(self, rows: Bools) -> Self:
        return type(self)({k: index[rows] for k, index in self.factors.items()}, int(rows.sum()))

    def columns(self) -> Floats:
        """Independent columns that add to zero over the blocks, so intercepts are averages."""
        design = np.ones((self.size, 1))
        # The finest factor goes first: one that it lies within, as plates in days, adds nothing.
        for own in sorted(map(indicators, self.factors.values()), key=lambda own: -own.shape[1]):
            contrasts = own[:, 1:] - own[:, :1]
            wider = np.column_stack([design, contrasts])
            if design.shape[1] == 1 or _independent(wider):
                design = wider
                continue
            for contrast in contrasts.T:
                wider = np.column_stack([design, contrast])
                design = wider if _independent(wider) else design
        return design[:, 1:]

    def steps(self) -> dict[str, Floats]:
        """The designs that bring the factors in one at a time, for an analysis of variance."""
        designs: dict[str, Floats] = {}
        design = np.ones((self.size, 1))
        for name, index in self.factors.items():
            design = np.column_stack([design, indicators(index)])
            designs[f"Blocks ({name})" if name else "Blocks"] = design
        return designs


def _named(given: Any) -> dict[str, Iterable[Hashable]]:
    """Each factor's labels, under its name."""
    if given is None:
        return {}
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        return {str(name): given[name] for name in given}
    if isinstance(given, np.ndarray) and given.ndim == 2:
        given = list(given.T)
    if isinstance(given, list | tuple) and not all(isinstance(one, Hashable) for one in given):
        return {f"factor {place}": one for place, one in enumerate(given, start=1)}
    return {"": given}


def _independent(design: Floats) -> bool:
    return bool(np.linalg.matrix_rank(design) == design.shape[1])


def require_unconfounded(design: Floats) -> None:
    if not _independent(design):
        raise InputError(
            "The blocks cannot be told apart from the preparations or the doses; a block "
            "should hold several of each. Check the blocks column, or leave it out."
        )


def in_units(limits: ConfidenceSets, assigned_potency: float) -> ConfidenceSets:
    """From a ratio to the units in which the standard's potency is stated."""
    factor = require.positive(assigned_potency, Option("assigned_potency"))
    scaled = ("estimate", "low", "high", "gap_low", "gap_high", "standard_error")
    return replace(limits, **{name: factor * getattr(limits, name) for name in scaled})


NO_PREPARATION = -1


@dataclass(frozen=True)
class Assay:
    """Each response's dose, blocks and ``preparation``, which is its place in ``names``.

    Only a preparation that was dosed has a name. A response at dose 0 under any other label, or
    none, has ``NO_PREPARATION``.
    """

    dose: Floats
    preparation: Ints
    blocks: Blocks
    names: tuple[Hashable, ...]
    standard: Hashable

    @property
    def tests(self) -> list[Hashable]:
        """The preparations other than the standard."""
        return [name for name in self.names if name != self.standard]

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
        dosed = self.dose > 0
        return replace(
            self,
            dose=self.dose[dosed],
            preparation=self.preparation[dosed],
            blocks=self.blocks.of(dosed),
        )


def read_assay(
    dose: Floats,
    response: Floats,
    preparation: Iterable[Hashable],
    standard: Hashable,
    blocks: GivenBlocks,
) -> Assay:
    """Check the labels and the blocks. A response at dose 0 needs no label."""
    if isinstance(preparation, str) or not isinstance(preparation, Iterable):
        raise InputError(
            f"preparation is {preparation!r}; give a list with one label for each response."
        )
    given, dosed = list(preparation), dose > 0
    require.same_length(dose=dose, response=response, preparation=given)
    undosed = object()
    labels, _ = require.labels(
        [label if dosed[row] else undosed for row, label in enumerate(given)], "preparation"
    )
    names = tuple(label for label in labels if label is not undosed)
    if len(names) < 2:
        raise InputError("Potency needs at least 2 dosed preparations: a standard and a test.")
    require.choice(standard, Option("standard"), names)
    places = {name: place for place, name in enumerate(names)}
    which = np.array([places.get(label, NO_PREPARATION) for label in given])
    return Assay(dose, which, Blocks.read(blocks, response), names, standard)


@dataclass(frozen=True)
class LineDesign:
    """The design matrices for lines against log₁₀ dose, in an assay with no dose of 0."""

    assay: Assay

    @cached_property
    def log_dose(self) -> Floats:
        return np.log10(self.assay.dose)

    def centre(self, name: Hashable) -> float:
        """A preparation's mean log dose."""
        return float(self.log_dose[self.assay.rows(name)].mean())

    @cached_property
    def _blocks(self) -> Floats:
        return self.assay.blocks.columns()

    @cached_property
    def _centred(self) -> Floats:
        """A column for each preparation: its log doses, measured from their own mean."""
        assay = self.assay
        return np.column_stack(
            [assay.rows(name) * (self.log_dose - self.centre(name)) for name in assay.names]
        )

    def flat(self) -> Floats:
        """A mean for each preparation, in the order of their names, and then the blocks."""
        return np.column_stack([indicators(self.assay.preparation), self._blocks])

    def parallel(self) -> Floats:
        """The flat model, with the common slope as the last column."""
        return np.column_stack([self.flat(), self._centred.sum(axis=1)])

    def separate(self, tied: tuple[Hashable, ...] = ()) -> Floats:
        """A slope for each preparation, except that the ``tied`` ones share theirs."""
        shared = np.array([name in tied for name in self.assay.names])
        centred = self._centred
        return np.column_stack([self.flat(), centred[:, ~shared], centred[:, shared].sum(axis=1)])

    def treatments(self) -> Floats:
        """A free mean for each dose of each preparation."""
        means = treatment_indicators(self.assay.preparation, self.log_dose)
        return np.column_stack([means, self._blocks])

    def steps(self) -> dict[str, Floats]:
        """The designs of the analysis of variance, in order."""
        return {
            **self.assay.blocks.steps(),
            "Preparations": self.flat(),
            "Regression": self.parallel(),
            "Non-parallelism": self.separate(),
            "Non-linearity": self.treatments(),
        }

    def check(self) -> None:
        if all(np.ptp(self.log_dose[self.assay.rows(name)]) == 0 for name in self.assay.names):
            raise InputError(
                "Each preparation was given at one dose only, so there is no slope; at least "
                "one needs 2 or more doses."
            )
        require_unconfounded(self.parallel())


@dataclass(frozen=True)
class Details:
    """What a figure or a methods paragraph needs of a potency fit, beyond its public attributes.

    ``y`` is each response on the scale of the fit. For counts that is the link of the proportion
    (r + ½)/(n + 1), which is finite for a group in which none or all respond.
    """

    assay: Assay
    y: Floats
    by_residual: bool
    blanks_omitted: bool

    @property
    def has_blocks(self) -> bool:
        """Whether there are two blocks or more to allow for."""
        return bool(self.assay.blocks.columns().size)


class PotencyFit:
    """What the fits of parallel lines, slope ratios and parallel curves have in common."""

    _curves = "lines"  # What a message calls them.
    _blanks_omitted = False

    def __init__(self, _assay: Assay, _y: Floats, _transform: str, _anova: Anova) -> None:
        self._assay, self._y, self._anova = _assay, _y, _anova
        self.standard, self.preparations = _assay.standard, _assay.names
        self.transform = _transform
        if _anova.error is None:
            self.sigma, self.df = 1.0, np.inf
        elif _anova.error.df == 0:
            raise InputError(
                f"{len(_y)} responses leave no scatter to judge the {self._curves} by; add doses "
                "or replicates."
            )
        else:
            self.sigma, self.df = _anova.error.sigma, float(_anova.error.df)

    def _summary(
        self,
        model: str,
        parameters: dict[str, float],
        standard_errors: dict[str, float],
        checks: Mapping[str, Check],
    ) -> Summary:
        """The summary of a fit to measured responses."""
        title = f"{model} for the {TRANSFORMS[self.transform].label.format('response')}"
        if details(self).has_blocks:
            title += ", allowing for blocks"
        source = f"about the {self._curves}" if self._anova.by_residual else "among replicates"
        return Summary(
            title=title,
            n=len(self._y),
            parameters=parameters,
            standard_errors=standard_errors,
            scatter={f"Standard deviation {source}": (self.sigma, self.df)},
            p_values={name: each.p_value for name, each in checks.items()},
        )


def details(fit: PotencyFit) -> Details:
    """For the plots and the application. It is a function, and so no part of the public fits."""
    return Details(fit._assay, fit._y, fit._anova.by_residual, fit._blanks_omitted)
