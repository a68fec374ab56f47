"""Levenberg-Marquardt least squares for many small problems at once.

The batch is the *last* axis here, so that each step is a few long vector operations. Every
problem has its own damping and stops by itself, so its answer does not depend on the others.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .arrays import Bools, Floats, Values, some

# From parameters (P, batch) to values (L, batch) and their Jacobian (P, L, batch).
# A value of NaN refuses the parameters.
Model: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]


def minimise(
    model: Model, start: Floats, targets: Floats, weights: Floats, tolerance: Values, max_steps: int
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
            if some(done):
                finished = active[done]
                here, last = parameters.compress(done, axis=-1), step.compress(done, axis=-1)
                # The last step costs nothing, and is safe unchecked if it is short.
                short = (np.abs(last) < 1e-3 * (1.0 + np.abs(here))).all(axis=0)
                best[:, finished] = np.where(short, here + last, here)
                sums[finished], converged[finished] = total[done], np.isfinite(total[done])
                if not some(going := ~done):
                    break
                state: tuple[np.ndarray, ...] = (
                    active,
                    parameters,
                    damping,
                    total,
                    descent,
                    normal,
                    step,
                )
                active, parameters, damping, total, descent, normal, step = (
                    array.compress(going, axis=-1) for array in state
                )
                targets, rounding, tolerance = (
                    array.compress(going, axis=-1) for array in (targets, rounding, tolerance)
                )
                root = root if root.shape[-1] == 1 else root.compress(going, axis=-1)
            moved = parameters + step
            trial = evaluate(moved)
            better = trial[0] < total
            if some(worse := ~better):
                for new, old in zip(
                    (moved, *trial), (parameters, total, descent, normal), strict=True
                ):
                    np.copyto(new, old, where=worse)
            parameters, (total, descent, normal) = moved, trial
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
