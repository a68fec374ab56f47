"""Several four-parameter logistic curves fitted together, and the equivalence of their shapes."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common import Floats, InputError, Ints, Printable, require
from ..common.estimate import Estimate
from ..common.fieller import Ratio
from ..common.least_squares import Profile, minimise
from ..common.significance import sum_of_squares
from ..curves.diagnostics import Check
from ..curves.logistic import ORDER, FixedParameters, evaluate, invert_normal, log_amount
from .design import ResidualSS, indicators

_STEEPNESS = (0.5, 1.5, 5.0)
_EFFORT = (1e-12, 500)


@dataclass(frozen=True)
class Family:
    """A curve for each preparation, with A, D, log B and log C linear in the free parameters.

    ``which`` is each response's preparation, and ``blocks`` the columns of its shifts.
    ``shared_groups`` has a row for each of A, D and B, and preparations with the same number in a
    row share that parameter. The free parameters are those of A, D and B, then the blocks' shifts,
    and then each preparation's log potency. The standard, which is number 0, has its log C instead.
    """

    dose: Floats
    which: Ints
    blocks: Floats
    shared_groups: Ints
    fixed: FixedParameters

    @property
    def count(self) -> int:
        return self.shared_groups.shape[1]

    @cached_property
    def design(self) -> Floats:
        """The axes are a curve's parameter, the preparation, and the free parameter."""
        count, parts = self.count, []
        for place in self.fixed.others(3):
            members = indicators(self.shared_groups[place])
            part = np.zeros((4, *members.shape))
            part[place] = members
            parts.append(part)
        positions = np.zeros((4, count, count))
        positions[3] = -np.eye(count)
        positions[3, :, 0] = 1
        return np.concatenate([*parts, np.zeros((4, count, self.blocks.shape[1])), positions], 2)

    @property
    def shifts(self) -> slice:
        return slice(-self.count - self.blocks.shape[1], -self.count)

    def curves(self, parameters: Floats) -> Floats:
        """Each preparation's A, D, log B and log C. Any batch axis stays last."""
        return self.fixed.insert(self.design @ parameters)

    def parameters(self, curves: Floats) -> Floats:
        """The free parameters nearest to those curves, with no shifts."""
        flat = self.design.reshape(-1, self.design.shape[-1])
        return np.linalg.pinv(flat) @ curves.reshape(len(flat), -1)

    def model(self, parameters: Floats) -> tuple[Floats, Floats]:
        curves = self.curves(parameters)
        value, slopes = evaluate(curves[:, self.which], log_amount(self.dose)[:, None], log=False)
        jacobian = np.moveaxis(self._by_response @ np.moveaxis(slopes, 0, 1), 0, 1)
        jacobian[self.shifts] = self.blocks.T[..., None]
        value += self.blocks @ parameters[self.shifts]
        value[:, np.any(np.abs(curves[2]) > 7, axis=0)] = np.nan
        return value, jacobian

    @cached_property
    def _by_response(self) -> Floats:
        return np.moveaxis(self.design[:, self.which], 0, -1)

    @cached_property
    def size(self) -> int:
        """How many parameters the design can determine."""
        return int(np.linalg.matrix_rank(self.typical_jacobian))

    @cached_property
    def typical_jacobian(self) -> Floats:
        """A row for each response, at curves that are gentle and lie among the doses."""
        logs = log_amount(self.dose)
        own = [logs[(self.which == k) & (self.dose > 0)] for k in range(self.count)]
        steepness = np.log(4 / max(max(map(np.ptp, own)), 1e-3))
        curves = np.array([[0, 1, steepness, each.mean() + 0.1] for each in own]).T
        slopes = evaluate(curves[:, self.which], logs, log=False)[1]
        jacobian = np.einsum("npc,cn->np", self._by_response, slopes)
        jacobian[:, self.shifts] = self.blocks
        return jacobian

    def starts(self, y: Floats) -> list[Floats]:
        """Curves between the lowest and highest responses, each slid to suit its own doses."""
        logs, starts = log_amount(self.dose), []
        grid = np.linspace(logs[self.dose > 0].min() - 1, logs.max() + 1, 60)
        member = self.which == np.arange(self.count)[:, None]
        ends = np.quantile(y, [0.03, 0.97])
        for plateaus in (ends, ends[::-1]):
            for steepness in _STEEPNESS:
                shared = self.fixed.insert(np.array([*plateaus, np.log(steepness)]))
                trials = np.vstack([np.tile(shared[:, None], len(grid)), grid])
                squares = (y[:, None] - evaluate(trials, logs[:, None], log=False)[0]) ** 2
                starts.append(trials[:, np.argmin(member @ squares, axis=1)])
        return [self.parameters(curves) for curves in starts]

    def fit(self, y: Floats, starts: Sequence[Floats]) -> "Solution":
        """Take a few steps from every start, and run the best of them to convergence."""
        first, weights = np.hstack(starts), np.ones((len(y), 1))
        targets = np.tile(y[:, None], first.shape[1])
        found, sums, _ = minimise(self.model, first, targets, weights, 1e-6, 25)
        best = minimise(self.model, found[:, [np.argmin(sums)]], y[:, None], weights, *_EFFORT)[0]
        with np.errstate(all="ignore"):
            value, jacobian = (each[..., 0] for each in self.model(best))
        total = float(sum_of_squares(y - value, y))
        return Solution(self, best[:, 0], value, total, invert_normal(jacobian @ jacobian.T))

    def profile(self, y: Floats, preparation: int) -> tuple[Profile, Ints]:
        """The problem with one log potency fixed, and the order that puts that parameter last."""
        size = self.design.shape[-1]
        place = size - self.count + preparation
        order = np.append(np.delete(np.arange(size), place), place)
        back, fresh = np.argsort(order), np.hstack(self.starts(y))[order]
        squares = np.sum((y[:, None] - self.model(fresh[back])[0]) ** 2, axis=0)

        def model(parameters: Floats) -> tuple[Floats, Floats]:
            value, jacobian = self.model(parameters[back])
            jacobian[place] = 0
            return value, jacobian[order]

        # The gentlest start that runs the right way.
        gentle = fresh[:, [np.argmin(squares) // len(_STEEPNESS) * len(_STEEPNESS)]]
        return Profile(model, lambda _: [gentle], y[:, None], np.ones((len(y), 1))), order


@dataclass(frozen=True)
class Solution:
    """A family's least-squares fit. ``covariance`` is in units of σ²."""

    family: Family
    parameters: Floats
    fitted: Floats
    total: float
    covariance: Floats

    @cached_property
    def curves(self) -> Floats:
        return self.family.curves(self.parameters)

    @np.errstate(over="ignore")
    def named(self, preparation: int) -> dict[str, float]:
        values = np.append(self.curves[:2, preparation], np.exp(self.curves[2:, preparation]))
        found = dict(zip(ORDER, values.tolist(), strict=False)) | self.family.fixed.known
        return dict(sorted(found.items()))

    @np.errstate(all="ignore")  # A flat assay can put C at infinity.
    def errors(self, preparation: int, sigma: float) -> dict[str, float]:
        """The standard errors. Those of B and C come from their logs' by the delta method."""
        rows = self.family.design[:, preparation]
        errors = sigma * np.sqrt(np.abs(np.sum(rows @ self.covariance * rows, axis=1)))
        errors[2:] *= np.exp(self.curves[2:, preparation])
        return dict(sorted(zip(ORDER, errors.tolist(), strict=False)))

    def ratio(self, measure: str, preparation: int, sigma: float) -> Ratio | None:
        """A preparation's value over the standard's. None if they are alike by construction."""
        curves, design = self.curves[:, [preparation, 0]], self.family.design[:, [preparation, 0]]
        if measure == "slope":
            values, rows = np.exp(curves[2]), np.exp(curves[2])[:, None] * design[2]
        elif measure == "span":
            values, rows = curves[1] - curves[0], design[1] - design[0]
        else:
            upper = int(curves[1, 1] > curves[0, 1])
            plateau = upper if measure == "upper" else 1 - upper
            values, rows = curves[plateau], design[plateau]
        covariance = sigma**2 * rows @ self.covariance @ rows.T
        alike = np.array_equal(rows[0], rows[1])
        return None if alike else Ratio.from_covariance(values[0], values[1], covariance)

    def residual_ss(self) -> ResidualSS:
        return ResidualSS(self.total, len(self.fitted) - self.family.size)

    def gaps_to_plateaus(self, margin: float) -> Floats:
        """For A and D: how far short the nearest dose may stop, at ``margin`` = t·s."""
        family = self.family
        unit = self.curves[:, family.which]
        unit[0], unit[1] = 0, 1
        fraction, slopes = evaluate(unit, log_amount(family.dose), log=False)
        rows = np.einsum("cn,cnp->np", slopes[2:], family.design[2:, family.which])
        error = np.sqrt(np.abs(np.sum(rows @ self.covariance * rows, axis=1)))
        return np.min(np.array([fraction, 1 - fraction]) + margin * error, axis=1)


MEASURES = ("slope", "span", "upper", "lower")
_USUAL = MEASURES[:3]  # The lower plateau is often near zero, where a ratio means little.

Bounds = Sequence[float] | Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Equivalence(Printable):
    """The outcome of :meth:`ParallelLogisticFit.equivalence`.

    Attributes
    ----------
    preparation : hashable
        The test preparation.
    ratios, bounds : dict
        For each measure, an :class:`Estimate` of test over standard, and the range allowed for it.
    """

    preparation: Hashable
    ratios: dict[str, Estimate]
    bounds: dict[str, tuple[float, float]]

    @property
    def failed(self) -> tuple[str, ...]:
        """The measures whose limits do not lie within their bounds."""
        return tuple(
            name
            for name, (least, most) in self.bounds.items()
            if not least <= self.ratios[name].low <= self.ratios[name].high <= most
        )

    @property
    def passed(self) -> bool:
        """Whether the curves are shown to be equivalent on every measure."""
        return not self.failed

    def _lines(self) -> Iterator[str]:
        for name, ratio in self.ratios.items():
            least, most = self.bounds[name]
            verdict = "not within" if name in self.failed else "within"
            found = f"{ratio._format(ratio.estimate)}, {ratio._level} limits {ratio._set}"
            yield f"{name} ratio {found}, {verdict} {least:g} to {most:g}"

    def _as_check(self) -> Check:
        return Check(
            status="ok" if self.passed else "warning",
            finding=f"{'; '.join(self._lines())}.".capitalize(),
            advice="If a ratio lies well within its bounds but its limits do not, add replicates.",
        )

    def __str__(self) -> str:
        verdict = "equivalent" if self.passed else "not shown to be equivalent"
        return "\n  ".join([f"{self.preparation} is {verdict} to the standard:", *self._lines()])


def read_bounds(given: Bounds) -> dict[str, tuple[float, float]]:
    pairs = given if isinstance(given, Mapping) else dict.fromkeys(_USUAL, given)
    bounds = {}
    for name, pair in pairs.items():
        require.choice(name, "A measure", MEASURES)
        ends = require.column(pair, "bounds")
        if len(ends) != 2 or not ends[0] < 1 < ends[1]:
            raise InputError(
                f"The bounds are {', '.join(f'{end:g}' for end in ends)}; give a ratio below 1 and "
                "a ratio above 1, such as 0.8 and 1.25."
            )
        bounds[name] = float(ends[0]), float(ends[1])
    if not bounds:
        raise InputError("bounds is empty; give a pair of ratios, such as (0.8, 1.25).")
    return bounds
