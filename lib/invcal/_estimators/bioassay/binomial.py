"""Counts of responders: their checks, and maximum likelihood by Fisher scoring.

A subject responds with probability c + (1 - c)·F(η), where η is linear in the parameters, F is
the normal or logistic distribution function, and c is the control mortality (Abbott's formula).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..common import Bools, Floats, InputError, Option, require

MAX_STEPS = 500
MAX_HALVINGS = 60
CONVERGED = 1e-22  # The fall in deviance that a further step promises.
NEVER = 1e-100  # Smaller probabilities are rounded up to this.
SWAP = "check that responders counts the affected subjects and not the others."


@dataclass(frozen=True)
class Link:
    """A symmetric distribution of tolerances. Logs keep its tails exact."""

    name: str
    quantile: Callable[[Floats | float], Floats]
    log_cdf: Callable[[Floats], Floats]
    log_density: Callable[[Floats], Floats]


def _log_normal_density(z: Floats) -> Floats:
    return np.asarray(-(z**2 + np.log(2 * np.pi)) / 2)


def _log_logistic_density(z: Floats) -> Floats:
    return special.log_expit(z) + special.log_expit(-z)


LINKS = {
    "probit": Link("probit", special.ndtri, special.log_ndtr, _log_normal_density),
    "logit": Link("logit", special.logit, special.log_expit, _log_logistic_density),
}


@dataclass(frozen=True)
class Counts:
    """Dosed groups along the last axis, and the undosed controls.

    A ``mortality`` of None is to be estimated; the controls are used only then.
    """

    n: Floats
    responders: Floats
    link: Link
    mortality: float | None = 0.0
    control_n: float = 0.0
    control_responders: float = 0.0


@dataclass(frozen=True)
class BinomialFit:
    """``covariance`` is that of the linear parameters, allowing for an estimated mortality."""

    parameters: Floats
    covariance: Floats
    mortality: Floats
    deviance: Floats
    pearson: Floats
    converged: Bools


@dataclass(frozen=True)
class _State:
    mortality: Floats
    deviance: Floats
    residuals: Floats  # Pearson's.
    design: Floats  # Weighted, so that a scoring step is the regression of residuals on it.

    def ascent(self, step: Floats) -> Floats:
        """The slope of the log likelihood along ``step``."""
        return np.asarray(np.einsum("...g,...gp,...p->...", self.residuals, self.design, step))


def fit_binomial(design: Floats, counts: Counts) -> BinomialFit:
    """Fit a design of full rank, one row a dosed group, to one set of counts or a batch."""
    width = design.shape[1]
    responders = counts.responders.reshape(-1, len(design))
    parameters = _start(design, replace(counts, responders=responders))
    moving = np.arange(len(responders))
    for _ in range(MAX_STEPS):
        unsettled = replace(counts, responders=responders[moving])
        parameters[moving], settled = _step(parameters[moving], design, unsettled)
        moving = moving[~settled]
        if not moving.size:
            break

    batch = counts.responders.shape[:-1]
    converged = np.isin(np.arange(len(responders)), moving, invert=True).reshape(batch)
    parameters = parameters.reshape(*batch, -1)
    state = _evaluate(parameters, design, counts)
    singular_values = np.linalg.svd(state.design, compute_uv=False)
    determined = singular_values[..., -1] > 1e-6 * np.maximum(singular_values[..., 0], 1)
    inverse = np.linalg.pinv(state.design)[..., :width, :]
    estimates = parameters[..., :width], inverse @ inverse.mT, state.mortality
    deviance, pearson = np.maximum(state.deviance, 0), np.sum(state.residuals**2, axis=-1)
    return BinomialFit(*estimates, deviance, pearson, converged & determined)


def _step(parameters: Floats, design: Floats, counts: Counts) -> tuple[Floats, Bools]:
    """One scoring step, cut back until it does no harm, and whether it was too small to matter."""
    state = _evaluate(parameters, design, counts)
    step = (np.linalg.pinv(state.design) @ state.residuals[..., None])[..., 0]
    settled = state.ascent(step) < CONVERGED
    step[settled] = 0  # Where the likelihood is flat, even a useless step can be a long one.
    for _ in range(MAX_HALVINGS):
        trial = _evaluate(parameters + step, design, counts)
        # Near the top, an overshoot shows in the gradient long after the deviance has hidden it.
        overshot = trial.ascent(step) < -state.ascent(step) / 2
        worse = ~(trial.deviance <= state.deviance + 1e-10 * (1 + state.deviance))
        too_far = overshot | worse
        if not too_far.any():
            break
        step[too_far] /= 2
    return parameters + step, settled


def _start(design: Floats, counts: Counts) -> Floats:
    """Least squares on the transformed proportions, drawn in from 0 and 1."""
    proportion = (counts.responders + 0.5) / (counts.n + 1)
    mortality = counts.mortality
    if mortality is None:
        mortality = (counts.control_responders + 0.5) / (counts.control_n + 1)
    corrected = np.clip((proportion - mortality) / (1 - mortality), 0.01, 0.99)
    start = counts.link.quantile(corrected) @ np.linalg.pinv(design).T
    return start if counts.mortality is not None else _append(start, special.logit(mortality))


def _evaluate(parameters: Floats, design: Floats, counts: Counts) -> _State:
    link, n, responders = counts.link, counts.n, counts.responders
    lowest = link.quantile(NEVER)
    eta = np.clip(parameters[..., : design.shape[1]] @ design.T, lowest, -lowest)
    if counts.mortality is None:  # The last parameter is its logit.
        logit = np.clip(parameters[..., -1:], np.log(NEVER), -np.log(NEVER))
    else:
        logit = np.full((*eta.shape[:-1], 1), special.logit(counts.mortality))
    log_c, log_spared = special.log_expit(logit), special.log_expit(-logit)
    log_p = np.logaddexp(log_c, log_spared + link.log_cdf(eta))
    log_q = log_spared + link.log_cdf(-eta)

    # Each column is a derivative of p, over the standard deviation of one subject's response.
    columns = np.exp(log_spared + link.log_density(eta) - (log_p + log_q) / 2)[..., None] * design
    if counts.mortality is None:
        # The controls are one more group, with η at minus infinity.
        n, responders = _append(n, counts.control_n), _append(responders, counts.control_responders)
        log_p, log_q = _append(log_p, log_c), _append(log_q, log_spared)
        columns = np.concatenate([columns, np.zeros_like(columns[..., :1, :])], axis=-2)
        columns = _append(columns, np.exp(log_c + (log_q - log_p) / 2)[..., None])

    others = n - responders
    saturated = special.xlogy(responders, responders / n) + special.xlogy(others, others / n)
    deviance = 2 * np.sum(saturated - responders * log_p - others * log_q, axis=-1)
    odds_root = np.exp((log_p - log_q) / 2)
    residuals = (responders / odds_root - others * odds_root) / np.sqrt(n)
    return _State(np.exp(log_c[..., 0]), deviance, residuals, columns * np.sqrt(n)[..., None])


def _append(array: Floats, last: Floats | float) -> Floats:
    return np.concatenate([array, np.broadcast_to(last, (*array.shape[:-1], 1))], axis=-1)


def read_counts(
    dose: Floats, n: ArrayLike, responders: Floats, link: str, control_mortality: float | None
) -> tuple[Floats, Counts]:
    """Every row's size, and the counts of the rows with a dose above 0."""
    require.choice(link, Option("link"), LINKS)
    sizes = require.counts(require.column(n, "n"), "n")
    sizes = np.full(len(dose), sizes[0]) if np.ndim(n) == 0 else sizes
    require.same_length(dose=dose, n=sizes, responders=responders)
    require.counts(responders, "responders", minimum=0)
    if np.any(responders > sizes):
        row = np.argmax(responders > sizes)
        raise InputError(
            f"{responders[row]:g} responders out of {sizes[row]:g} at dose {dose[row]:g}; "
            "check that n and responders are not swapped."
        )
    if np.any(dose < 0):
        raise InputError(f"dose has {dose.min():g}; give the doses themselves, not their logs.")

    dosed = dose > 0
    control_n, control_responders = float(sizes[~dosed].sum()), float(responders[~dosed].sum())
    if control_mortality is None:
        control_mortality = None if control_responders else 0.0
        if control_responders and control_responders == control_n:
            raise InputError(f"Every undosed control responded, so no effect can be seen; {SWAP}")
    elif not (isinstance(control_mortality, Real) and control_mortality == 0):
        require.probability(control_mortality, Option("control_mortality"))
    controls = control_mortality, control_n, control_responders
    return sizes, Counts(sizes[dosed], responders[dosed], LINKS[link], *controls)
