"""Non-linear least squares for many small problems at once, and its profile limits.

The batch is the *last* axis here, so that each step is a few long vector operations. Every
problem has its own damping and stops by itself, so its answer does not depend on the others.

A profile set contains each value at which the least sum of squares is within t²s² of the best
fit's, which is to say each value that an F test does not reject.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .arrays import Bools, Floats, Values, find_root

# From parameters (P, batch) to values (L, batch) and their Jacobian (P, L, batch).
# A value of NaN refuses the parameters.
Linearised: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]


def minimise(
    model: Linearised,
    start: Floats,
    targets: Floats,
    weights: Floats,
    tolerance: Values,
    max_steps: int,
) -> tuple[Floats, Floats, Bools]:
    """The parameters, the weighted sum of squares, and whether each problem converged.

    One converges when a step promises to remove less than ``tolerance`` of its sum of squares.
    ``start`` and ``weights`` may have one column, to serve every problem, and
    ``tolerance`` may differ between them.
    """
    size = targets.shape[-1]
    ones = np.ones(size)
    best, tolerance = start * ones, tolerance * ones
    sums, converged = np.empty(size), np.zeros(size, dtype=bool)
    root = np.sqrt(weights)
    rounding = 1e-30 * ((root * targets) ** 2).sum(axis=0)

    def evaluate(parameters: Floats) -> tuple[Floats, Floats, Floats]:
        values, jacobian = model(parameters)
        residuals = root * (targets - values)
        if jacobian.shape[-1] < root.shape[-1]:
            jacobian = np.repeat(jacobian, root.shape[-1], axis=-1)
        jacobian *= root
        total = np.einsum("lb,lb->b", residuals, residuals)
        normal = np.einsum("plb,qlb->pqb", jacobian, jacobian)
        return total, np.einsum("plb,lb->pb", jacobian, residuals), normal

    with np.errstate(all="ignore"):  # A bad step gives NaN, and is then simply not taken.
        active, parameters, damping = np.arange(size), best.copy(), 1e-5 * ones
        # Resamples share their start and weights, so the first Jacobian is worked out once.
        total, descent, normal = evaluate(start)
        normal = normal * ones
        for _ in range(max_steps):
            step = _solve(normal, descent, damping)
            promised = np.einsum("pb,pb->b", step, descent)
            # Heavy damping also makes a step small; that counts only once no step at all helps.
            settled = (promised <= tolerance * total + rounding) & (damping < 1) | (damping > 1e12)
            done = settled | ~np.isfinite(total)
            if np.any(done):
                finished = active[done]
                here, last = parameters.compress(done, axis=-1), step.compress(done, axis=-1)
                # The last step costs nothing, and is safe unchecked if it is short.
                short = (np.abs(last) < 1e-3 * (1.0 + np.abs(here))).all(axis=0)
                best[:, finished] = np.where(short, here + last, here)
                sums[finished], converged[finished] = total[done], np.isfinite(total[done])
                if not np.any(going := ~done):
                    break
                active, damping, total = active[going], damping[going], total[going]
                parameters, descent, normal, step = (
                    array.compress(going, axis=-1) for array in (parameters, descent, normal, step)
                )
                rounding, tolerance = rounding[going], tolerance[going]
                targets = targets.compress(going, axis=-1)
                root = root if root.shape[-1] == 1 else root.compress(going, axis=-1)
            moved = parameters + step
            trial = evaluate(moved)
            better, present = trial[0] < total, (parameters, total, descent, normal)
            parameters, total, descent, normal = (
                np.where(better, new, old)
                for new, old in zip((moved, *trial), present, strict=True)
            )
            damping = np.where(better, np.maximum(damping / 7, 1e-13), damping * 8)
        else:
            best[:, active], sums[active] = parameters, total
    return best, np.where(np.isfinite(sums), sums, np.inf), converged


def _solve(normal: Floats, right: Floats, damping: Floats) -> Floats:
    """Solve the damped normal equations by elimination. A singular one fails only itself."""
    size = len(right)
    matrix = np.empty((size, size + 1, right.shape[-1]))
    matrix[:, :size], matrix[:, size] = normal, right
    diagonal = matrix.reshape(size * (size + 1), -1)[:: size + 2]
    diagonal += diagonal * damping + 1e-290
    for i in range(size):
        row = matrix[i, i + 1 :] / matrix[i, i]
        matrix[:, i + 1 :] -= matrix[:, i, None] * row
        matrix[i, i + 1 :] = row
    return matrix[:, size].copy()


REACH = np.log(1000)  # A set that is still open this far beyond the doses is taken as unbounded.
_EFFORT = (1e-8, 120)
_CLOSE_ENOUGH = 1e-6  # As a fraction of t·s.


@dataclass(frozen=True)
class Profile:
    """A batch of least-squares problems whose last parameter is the one to be held.

    ``model`` gives that parameter no derivative, so a fit leaves it where it was put. ``restarts``
    gives other starts for the same held value: a curve that has become a step, or lost a plateau,
    cannot find its own way back.
    """

    model: Linearised
    restarts: Callable[[Floats], Sequence[Floats]]
    targets: Floats
    weights: Floats

    def least(self, value: Floats, near: Sequence[Floats], which: Bools) -> tuple[Floats, Floats]:
        """For the problems ``which``: the best parameters at ``value``, and their squares."""
        starts = np.stack([np.vstack([start[:-1], value])[:, which] for start in near], axis=1)
        size, count, batch = starts.shape
        y, weights = (np.tile(each[:, which], count) for each in (self.targets, self.weights))
        found, sums, _ = minimise(self.model, starts.reshape(size, -1), y, weights, *_EFFORT)
        best = np.argmin(sums.reshape(count, batch), axis=0) * batch + np.arange(batch)
        return found[:, best], sums[best]

    def anywhere(self, value: Floats, near: Floats, which: Bools) -> tuple[Floats, Floats]:
        """The same, from the restarts as well."""
        moved = np.vstack([near[:-1], value])
        return self.least(value, [moved, *self.restarts(moved)], which)

    def limits(
        self, best: Floats, sums: Floats, margin: Floats, guess: Floats, ends: tuple[Values, Values]
    ) -> tuple[Floats, Floats]:
        """The ends of the piece about ``best``, whose sum of squares is ``sums``.

        ``margin`` is t·s, and ``guess`` a rough half-width. A limit that would pass ``ends`` is
        infinite.
        """
        low = self._edge(best, sums, margin, -guess, ends[0])
        return low, self._edge(best, sums, margin, guess, ends[1])

    def _edge(
        self, best: Floats, sums: Floats, margin: Floats, step: Floats, end: Values
    ) -> Floats:
        def excess(totals: Floats, which: Bools) -> Floats:
            """Near enough a straight line in the held value, so that a root is quickly found."""
            beyond = np.sqrt(np.clip(totals - sums[which], 0, 1e200)) / margin[which] - 1
            return np.where(np.abs(beyond) < _CLOSE_ENOUGH, 0, np.minimum(beyond, 1e3))

        side, step = np.sign(step), 1.2 * np.minimum(np.abs(step), 1)
        inner, outer, crossed = best.copy(), best.copy(), margin == 0
        while np.any(moving := ~crossed & (side * outer[-1] < side * end)):
            inner[:, moving] = outer[:, moving]
            value = side * np.minimum(side * inner[-1] + step, side * end)
            outer[:, moving], totals = self.anywhere(value, inner, moving)
            crossed[moving] = excess(totals, moving) > 0
            step = np.minimum(2 * step, 2)

        tried, found = np.full_like(sums, np.nan), np.zeros_like(sums)

        # Where the best fit jumps from one curve to another there is no root, only a narrowing.
        bracket = inner[-1].copy(), outer[-1].copy()
        resolution = _CLOSE_ENOUGH * np.abs(bracket[1] - bracket[0])

        def at(value: Floats) -> Floats:
            found[narrow := np.abs(value - tried) <= resolution] = 0
            if np.any(new := crossed & ~narrow & (margin > 0)):
                fits, totals = self.least(value, [inner, outer], new)
                found[new], tried[new] = excess(totals, new), value[new]
                # The next fit starts from the nearest on each side, and so has little to do.
                inner[:, new] = np.where(found[new] < 0, fits, inner[:, new])
                outer[:, new] = np.where(found[new] > 0, fits, outer[:, new])
            return found.copy()

        return np.where(crossed, find_root(at, *bracket), side * np.inf)
