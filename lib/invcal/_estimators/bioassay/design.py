"""The layout of a potency assay: its doses, preparations and blocks, and the response's scale."""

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


GivenBlocks = Iterable[Any] | Mapping[Any, Iterable[Hashable]] | None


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


def _named(given: Any) -> dict[str, Any]:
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


def chosen_test(name: Hashable | None, names: Sequence[Hashable], standard: Hashable) -> Hashable:
    """The test preparation asked for, which need not be named if there is only one."""
    tests = [each for each in names if each != standard]
    name = tests[0] if name is None and len(tests) == 1 else name
    require.choice(name, "preparation", tests)
    return name


def in_units(limits: ConfidenceSets, assigned_potency: float) -> ConfidenceSets:
    """From a ratio to the units in which the standard's potency is stated."""
    factor = require.positive(assigned_potency, Option("assigned_potency"))
    scaled = ("estimate", "low", "high", "gap_low", "gap_high", "standard_error")
    return replace(limits, **{name: factor * getattr(limits, name) for name in scaled})


@dataclass(frozen=True)
class Layout:
    """For each response: its log₁₀ dose, its place in ``names``, and its blocks."""

    log_dose: Floats
    preparation: Ints
    blocks: Blocks
    names: list[Hashable]

    def rows(self, name: Hashable) -> Bools:
        return np.asarray(self.preparation == self.names.index(name))

    def centre(self, name: Hashable) -> float:
        return float(self.log_dose[self.rows(name)].mean())

    @cached_property
    def _blocks(self) -> Floats:
        return self.blocks.columns()

    @cached_property
    def _runs(self) -> Floats:
        """A column a preparation: its log doses, measured from their own mean."""
        return np.column_stack(
            [self.rows(name) * (self.log_dose - self.centre(name)) for name in self.names]
        )

    def flat(self) -> Floats:
        """A level for each preparation, in the order of ``names``, and then the blocks."""
        return np.column_stack([indicators(self.preparation), self._blocks])

    def parallel(self) -> Floats:
        """The flat model, with the common slope as the last column."""
        return np.column_stack([self.flat(), self._runs.sum(axis=1)])

    def separate(self, tied: tuple[Hashable, ...] = ()) -> Floats:
        """A slope for each preparation, except that the ``tied`` ones share theirs."""
        shared = np.array([name in tied for name in self.names])
        runs = self._runs
        return np.column_stack([self.flat(), runs[:, ~shared], runs[:, shared].sum(axis=1)])

    def treatments(self) -> Floats:
        """A free mean for each dose of each preparation."""
        means = treatment_indicators(self.preparation, self.log_dose)
        return np.column_stack([means, self._blocks])

    def steps(self) -> dict[str, Floats]:
        return {
            **self.blocks.steps(),
            "Preparations": self.flat(),
            "Regression": self.parallel(),
            "Non-parallelism": self.separate(),
            "Non-linearity": self.treatments(),
        }

    def check(self) -> None:
        if all(np.ptp(self.log_dose[self.rows(name)]) == 0 for name in self.names):
            raise InputError(
                "Each preparation was given at one dose only, so there is no slope; at least "
                "one needs 2 or more doses."
            )
        require_unconfounded(self.parallel())
