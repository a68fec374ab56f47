"""From standards to a curve, if they can support the model and the weights asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self, cast

import numpy as np
from numpy.typing import ArrayLike

from ..common import Bools, Either, Floats, InputError, Ints, Message, Option, Values, require
from ..common.readings import on_scale
from . import logistic, model_choice
from . import model as models
from .curve import Curve
from .logistic import MIRRORED, NOTHING_FIXED, QUICK, TIGHT, Effort, FixedParameters, Logistic
from .model import FORMULAS, LOG_LINE, MODELS, CurveFit, Model, Shape, Weighting
from .residual_tests import Assessment, split_misfit
from .reweighting import EFFICIENCY, Irls, robust_variance
from .stated_curve import fit_as_stated

_MODEL, _WEIGHTS = Option("model"), Option("weights")
_MINOR_SHARE = 0.2  # A shape with less is never the best of the candidates.


def fit(
    x: ArrayLike,
    y: ArrayLike,
    model: str = "line",
    weights: ArrayLike | str | None = None,
    log_response: bool = False,
    robust: bool = False,
    *,
    fixed: Mapping[str, float] | None = None,
    y_uncertainty: ArrayLike | None = None,
    x_uncertainty: ArrayLike | None = None,
    log_amount: bool = False,
) -> Curve:
    """Fit a calibration curve to standards by least squares.

    The standards' amounts are taken as exact unless ``x_uncertainty`` is given, and all errors as
    independent and normal.

    Parameters
    ----------
    x : array_like
        The known amount in each standard. Repeat it for each replicate: averaging the
        replicates first loses their scatter and their degrees of freedom.
    y : array_like
        The response of each standard.
    model : {"line", "origin", "quadratic", "4pl", "5pl", "auto"}
        y = intercept + slope·x; y = slope·x; y = intercept + slope·x + curvature·x²; or the
        logistic y = D + (A - D) / (1 + (x/C)^B)^G, with G = 1 for ``"4pl"``. A logistic curve may
        rise or fall, takes a standard at 0 as it is, and needs no starting values. C is its
        half-way point only if G = 1. B is positive, except in a 5PL with nothing fixed that fits
        better bent the other way; A is then the response at infinity, and D that at zero.

        ``"auto"`` takes the simplest of a line, a quadratic and the two logistic curves that the
        standards bear out, and widens the limits by how far the others differ from it. It does not
        choose the weights: give ``weights="auto"`` too. If the standards are all above 0 and span
        a factor of 10 or more, it may also take a line in log x.
    weights : {"auto", "1/x", "1/x^2", "1/y", "1/y^2", "power"} or array_like, optional
        The reciprocal of a reading's relative variance. A formula serves the unknowns too. Its y
        is the fitted response, and ``"power"`` is 1/y^p with p estimated between 0 and 4. Blanks
        are left out of a formula in x, and of one in y if any reads under a tenth of the next
        standard; results say so. With an array, the
        unknown's weight or variance must be given to :meth:`Curve.invert`.

        ``"auto"`` averages over variances from a constant to a constant percentage, by way of the
        two-component model, each counted by its likelihood. Blanks are kept, and the limits are
        wider where the candidates disagree. ``Curve.choice`` says what was found.
    log_response : bool
        Fit the logarithm of a logistic curve to the logarithm of the responses, which suits a
        constant percentage error. Still give the responses and readings themselves. With
        ``log_amount``, the polynomial gives log₁₀ y: a line is then a power law, whose exponent
        is the slope. ``sigma`` is in natural logarithms, so it is nearly the relative error.
    robust : bool
        Use Huber's estimator, which limits the pull of an outlying standard. It does not protect
        against an outlying reading of the unknown. If most standards lie exactly on one curve, as
        rounded data can, the fit falls back on least squares and results say so.
    fixed : mapping, optional
        Parameters of a logistic curve to take as known, such as ``{"D": 0}``. Each saves a degree
        of freedom, and the limits do not allow for its being wrong.
    y_uncertainty, x_uncertainty : float or array_like, optional
        Standard uncertainties of the responses and of the amounts, in their own units, for a line
        or a quadratic. They are used as stated and tested, never rescaled: see
        :class:`StatedCurve`. Rows that agree in amount and in its uncertainty are readings of one
        standard, and share that error. An error common to all the amounts, such as a stock's, does
        not belong here: add it to the result.
    log_amount : bool
        Fit a line or a quadratic in log₁₀ x, as for qPCR or an electrode. Still give the amounts
        themselves, all above 0: estimates and limits come in their units. Such a curve has no
        blank, and so no detection limit. Weights in x and stated uncertainties do not go with it;
        ``weights="auto"`` lets the scatter grow towards either end, as it does among few copies.

    Raises
    ------
    InputError
        If a value is missing, the standards are too few for the model, or the options do not go
        together. The message names a remedy.

    References
    ----------
    Pesti et al. (2022) for the line. Massart et al. (1997) for weights. Jones et al. (1996),
    equation 13, for the logistic curve on a log response. York et al. (2004) and ISO/TS 28037 for
    stated uncertainties.

    Examples
    --------
    Six made-up standards, and an unknown read twice. Any amount from 4.638 to 5.198 could well have
    given those readings:

    >>> import invcal
    >>> curve = invcal.fit([0, 2, 4, 6, 8, 10], [0.02, 0.19, 0.33, 0.51, 0.68, 0.83])
    >>> print(curve.invert([0.41, 0.43]))
    4.918, 95% limits 4.638 to 5.198 (inversion, 5 df)
    """
    require.choice(model, _MODEL, (*models.PARAMETERS, "auto"))
    x, y = require.column(x, "x"), require.column(y, "y")
    require.same_length(x=x, y=y)
    if y_uncertainty is not None or x_uncertainty is not None:
        others = {"weights": weights is not None, "log_response": log_response, "robust": robust}
        others |= {"fixed": bool(fixed), "log_amount": log_amount}
        if given := [name for name, value in others.items() if value]:
            raise InputError(
                Option(given[0]),
                " does not go with stated uncertainties, which settle each standard's weight on "
                "the scale in which they are given. Leave out one or the other.",
            )
        return fit_as_stated(x, y, model, x_uncertainty, y_uncertainty)
    options = FitOptions.read(model, weights, log_response, robust, fixed, log_amount)
    if isinstance(options.weights, np.ndarray):
        require.same_length(x=x, weights=options.weights)
    fitted, kept, collapsed = (_choose_shape if model == "auto" else fit_checked)(x, y, options)
    return Curve(fitted, kept, y, Assessment(fitted, len(kept) < len(y), collapsed))


@dataclass(frozen=True)
class FitOptions:
    """The options of :func:`fit`, checked as far as they can be without the standards."""

    model: Model
    weights: str | Floats | None = None
    log: bool = False
    robust: bool = False
    fixed: FixedParameters = NOTHING_FIXED

    @classmethod
    def read(
        cls,
        model: str,
        weights: ArrayLike | str | None,
        log_response: bool,
        robust: bool,
        fixed: Mapping[str, float] | None,
        log_amount: bool,
    ) -> Self:
        require.choice(model, _MODEL, (*models.PARAMETERS, "auto"))
        if weights is None or isinstance(weights, str):
            require.choice(weights, _WEIGHTS, (None, "auto", *FORMULAS))
        else:
            weights = require.positives(require.column(weights, "weights"), "weights")
        log, robust = require.switch(log_response, "log_response"), require.switch(robust, "robust")
        if robust and (model == "auto" or _is(weights, "auto")):
            other = "leave it out, and read the check on outliers."
            raise InputError(
                Option("robust", True),
                " does not go with 'auto', which would take an outlier for scatter or for a bend. "
                "Name the model and the weights, or ",
                Either("find the outlier with diagnostics().", other),
            )
        allowed = logistic.PARAMETERS.get(model, ())
        known = NOTHING_FIXED if fixed is None else logistic.read_fixed(fixed, allowed, log)
        in_log = require.switch(log_amount, "log_amount")
        return cls(Model(model, in_log), weights, log, robust, known)

    def fit(self, x: Floats, y: Floats) -> CurveFit:
        """Fit with no more checks. ``y`` is on the scale of the fit."""
        return fit_standards(x, y, self.model, self.weights, self.robust, self.log, self.fixed)


def fit_checked(x: Floats, y: Floats, options: FitOptions) -> tuple[CurveFit, Ints, bool]:
    """The fit, the positions of the standards in it, and whether a robust fit had to give up."""
    kept = usable_standards(x, y, options)
    with np.errstate(all="ignore"):  # A failure shows in what follows.
        fitted = options.fit(x[kept], on_scale(y[kept], "y", options.log))
        if is_lopsided(fitted):
            fitted = _either_way(fitted, replace(options, fixed=MIRRORED).fit(fitted.x, fitted.y))
    collapsed = bool(collapses(fitted))
    if collapsed:
        fitted = replace(options, robust=False).fit(fitted.x, fitted.y)
    if is_unstable(fitted):
        raise InputError(
            Option("weights", options.weights),
            " gives no stable fit: the curve comes too near a response of zero among the "
            "standards. Leave out the lowest standards, or weight by x.",
        )
    return fitted, kept, collapsed


def fit_standards(
    x: Floats,
    y: Floats,
    model: Model | str = "line",
    weights: str | Floats | None = None,
    robust: bool = False,
    log: bool = False,
    fixed: FixedParameters = NOTHING_FIXED,
) -> CurveFit:
    """Standards lie along the last axis of ``y``, which with ``log`` is the log response."""
    model = MODELS[model] if isinstance(model, str) else model
    if isinstance(weights, str) and weights == "auto":

        def fitter(x: Floats, y: Floats, w: Values, start: Shape | None, effort: Effort) -> Shape:
            return models.fit_shape(x, y, w, model, False, start, effort, fixed)

        return _fit_averaged(x, y, model, fitter)
    prior: Values
    if isinstance(weights, np.ndarray):
        weighting, prior = Weighting("array"), weights
    else:
        weighting = FORMULAS[weights] if weights else Weighting()
        # Weights by y start from the responses, which are never zero, then follow the curve.
        prior = np.abs(y if weighting.base == "y" else x) ** -weighting.power
    estimated = isinstance(weights, str) and weights == "power"
    prior = np.broadcast_to(np.abs(y) ** -2 if estimated else prior, y.shape)
    shape = models.fit_shape(x, y, prior, model, log, fixed=fixed)
    huber, converged = None, np.ones(y.shape[:-1], dtype=bool)
    if robust or weighting.base == "y":
        irls = Irls(x, y, model, weighting, prior, estimated, robust)
        shape, weighting, prior, huber, converged = irls.solve(shape)

    df = len(x) - model.n_parameters + len(fixed.known)
    variance = models.weighted_squares(shape, x, y, prior) / df
    if robust:
        means = models.at_standards(shape.predict, x, y)
        residuals = np.sqrt(prior) * (y - means)
        variance = np.where(variance > 0, robust_variance(residuals, df), 0)
        # The same curve, with the errors of a slightly less efficient least-squares fit.
        shape = models.fit_shape(x, means, prior * EFFICIENCY, model, log, shape)
    if estimated:  # Choosing the power lowers the weighted squares, as one more parameter would.
        variance = variance * df / (df - 1)
    huber = huber if robust else None
    return CurveFit(model, x, y, shape, weighting, prior, huber, variance, df, converged)


def _fit_averaged(x: Floats, y: Floats, model: Model, fitter: model_choice.Fitter) -> CurveFit:
    """Weight the standards by the average of the candidate variance functions.

    Those follow a pilot curve. The first pilot is unweighted, and may be far out where the scatter
    is least, so a second round follows the weighted curve.
    """
    shape = fitter(x, y, 1.0, None, TIGHT)
    for effort in (QUICK, TIGHT):
        weighting = model_choice.average_variances(x, y, model, shape, fitter)
        weights = 1 / models.at_standards(partial(weighting.factor, shape), x, y)
        shape = fitter(x, y, weights, shape if isinstance(shape, Logistic) else None, effort)
    variance = np.where(weighting.scatters, weighting.unit, 0.0)
    df = len(x) - model.n_parameters + len(models.fixed_parameters(shape))
    converged = np.ones(y.shape[:-1], dtype=bool)
    return CurveFit(model, x, y, shape, weighting, weights, None, variance, df, converged)


def usable_standards(x: Floats, y: Floats, options: FitOptions) -> Ints:
    """The positions of the standards to fit, or a refusal if they cannot support the model."""
    model, weights = options.model, options.weights
    if model.form in logistic.PARAMETERS:
        require.not_negative(x, "x")
    if model.log_amount:
        _check_log_amount(x, model, weights)
    if options.log and (not _allows_log_response(model) or weights is not None):
        in_log, by_y = Option("log_amount", True), Option("weights", "1/y^2")
        uses = Message("logistic curve, or with ", in_log, " for an unweighted power law. ")
        remedy = Message("Otherwise, ", by_y, " allows for a constant percentage error.")
        raise InputError(Option("log_response"), " is for an unweighted ", uses, remedy)
    kept = _usable(x, y, model, weights)
    extra = 2 if _is(weights, "auto") else 1
    if options.robust or _is(weights, "power"):
        extra = 3
    _check_enough(x[kept], y[kept], model, extra, len(x) - len(kept), len(options.fixed.known))
    return kept


def _allows_log_response(model: Model) -> bool:
    return model.log_amount or model.form in logistic.PARAMETERS


def is_lopsided(fitted: CurveFit) -> Bools:
    """Whether a free 5PL is so far from symmetric that its mirror image may fit better."""
    shape = fitted.shape
    if not isinstance(shape, Logistic) or fitted.model.form != "5pl" or shape.fixed.known:
        return np.zeros(fitted.converged.shape, dtype=bool)
    return np.abs(shape.parameters[4]) > np.log(2)


def _either_way(usual: CurveFit, mirrored: CurveFit) -> CurveFit:
    """The mirror image must fit better: clearly so, unless it saves G from running off."""
    gain = 2 * (model_choice.log_likelihood(mirrored) - model_choice.log_likelihood(usual))
    off, also_off = (one.shape.coefficients()["G"][0] > 100 for one in (usual, mirrored))
    needed = 0 if off and not also_off else model_choice.MARGIN
    return mirrored if mirrored.converged and gain > needed else usual


def collapses(fitted: CurveFit) -> Bools:
    """Whether a robust fit has left next to no scatter."""
    return fitted.variance < 1e-8 * fitted.least_squares().variance


def is_unstable(fitted: CurveFit) -> Bools:
    """Whether weights by the response failed to settle, or took the curve across zero."""
    if fitted.weighting.base != "y":
        return np.zeros(fitted.converged.shape, dtype=bool)
    return ~(fitted.converged & np.all(fitted.means * fitted.y > 0, axis=-1))


def _check_log_amount(x: Floats, model: Model, weights: str | Floats | None) -> None:
    in_log = Option("log_amount", True)
    if model not in (LOG_LINE, models.LOG_QUADRATIC):
        cause = Message(" goes with a line or a quadratic, not ", Option("model", model.form))
        why = ". A logistic curve is in log x already, and a log scale has no origin."
        raise InputError(in_log, cause, why)
    if x.min() <= 0:
        raise InputError(
            f"x has {x.min():g}, which has no logarithm. Leave out blanks and no-template "
            "controls, and give the amounts themselves, not their logarithms."
        )
    if not 1e-100 <= x.min() <= x.max() <= 1e100:
        raise InputError("For ", in_log, ", x must lie between 1e-100 and 1e100; change units.")
    if isinstance(weights, str) and weights != "auto" and FORMULAS[weights].base == "x":
        raise InputError(
            Option("weights", weights),
            " would give nearly all the weight to the lowest decade, and ",
            in_log,
            " already makes an even scatter a constant percentage of the amount. ",
            Message("Leave the weights out, or use ", Option("weights", "auto"), "."),
        )


def _choose_shape(x: Floats, y: Floats, options: FitOptions) -> tuple[CurveFit, Ints, bool]:
    """As :func:`fit_checked`, for the shape that ``model="auto"`` takes."""
    fits: list[CurveFit] = []
    refusals = []
    for name in models.LOG_MODELS if options.model.log_amount else model_choice.candidates(x):
        if options.log and not _allows_log_response(MODELS[name]):
            continue
        if name == "5pl" and fits and fits[model_choice.weigh_shapes(fits)[0]].model.form != "4pl":
            continue  # It refines the 4PL, and is slow to fit where that is not needed.
        try:
            fitted, kept = _fit_candidate(x, y, replace(options, model=MODELS[name]), fits)
        except InputError as refusal:
            refusals.append(refusal)
            continue
        if not fits or model_choice.can_be_judged(fitted):
            fits.append(fitted)
    if not fits:
        raise refusals[0]
    place, shares = model_choice.weigh_shapes(fits)
    if not fits[place].model.log_amount:
        # A line in log x would run to infinity at a blank, and take the detection limit with it.
        fits = [fitted for fitted in fits if not fitted.model.log_amount]
        place, shares = model_choice.weigh_shapes(fits)
    # Which standards are kept depends on the weights, and is the same for all these shapes.
    return model_choice.with_candidates(fits[place], fits, shares), kept, False


def _fit_candidate(
    x: Floats, y: Floats, options: FitOptions, simpler: Sequence[CurveFit]
) -> tuple[CurveFit, Ints]:
    """One of the shapes among which ``"auto"`` chooses, given the simpler ones' fits.

    On nearly straight standards the usual 4PL fit is slow, and automatic weights repeat it five
    times. The quick fit serves there, as long as the 4PL is only a minor candidate.
    """
    is_slow = options.model.form == "4pl" and _is(options.weights, "auto")
    if is_slow and simpler and np.std(simpler[0].y - simpler[0].means) < 0.05 * np.ptp(y):
        kept = usable_standards(x, y, options)
        with np.errstate(all="ignore"):  # A failure shows in what follows.
            quick = _fit_averaged(x, y, options.model, logistic.fit_foot)
        # It must converge, with B from 1/2 to 2, under every candidate variance.
        each = cast(Logistic, cast(model_choice.AveragedWeighting, quick.weighting).fits)
        gentle = np.all(each.converged & (np.abs(each.parameters[2]) < np.log(2)))
        share = model_choice.weigh_shapes([*simpler, quick])[1][-1]
        if gentle and quick.shape.converged and 0 < share < _MINOR_SHARE:
            return quick, kept
    return fit_checked(x, y, options)[:2]


def _is(weights: str | Floats | None, name: str) -> bool:
    return isinstance(weights, str) and weights == name


def _usable(x: Floats, y: Floats, model: Model, weights: str | Floats | None) -> Ints:
    """The positions of the standards to fit: all, but for blanks that would swamp the rest."""
    everything, others = np.arange(len(x)), np.flatnonzero(x != 0)
    if not isinstance(weights, str) or weights == "auto" or not others.size:
        return everything
    if FORMULAS[weights].base == "x":
        if np.any(x < 0):
            raise InputError(
                f"x has {x.min():g}, but ", Option("weights", weights), " needs amounts above 0."
            )
        return others
    if not _one_sign(y[others]):
        raise InputError(
            Option("weights", weights),
            f" needs responses on one side of zero, but y runs from {y[others].min():g} to "
            f"{y[others].max():g}; weight by x, or leave the blank in y.",
        )
    # A blank that reads next to nothing is all noise, and no measure of its own variance.
    substantial = _one_sign(y) and np.abs(y).min() > np.abs(y[others]).min() / 10
    return everything if substantial and model.form != "origin" else others


def _one_sign(values: Floats) -> bool:
    return bool(np.all(values > 0) or np.all(values < 0))


def _check_enough(
    x: Floats, y: Floats, model: Model, extra: int, left_out: int, n_fixed: int
) -> None:
    """``extra`` is the number of readings needed beyond one for each parameter."""
    size = model.n_parameters - n_fixed
    if size == 0:
        raise InputError("Every parameter is fixed, so there is nothing to fit; free one.")
    aside = f" once the {left_out} blank(s) are left out" if left_out else ""
    model.require_levels(x, max(size, 2) if n_fixed else size, aside)
    if len(x) < size + extra:
        raise InputError(
            f"{len(x)} readings{aside} leave too little scatter to judge this fit by; give at "
            f"least {size + extra}."
        )
    if np.ptp(y) == 0:
        raise InputError(
            f"Every response is {y[0]:g}, so nothing can be read from it; check that y is the "
            "right column and that the instrument was not saturated."
        )


POWER_LAW = "log-log line"


def judge_candidate(
    x: Floats, y: Floats, model: str, weights: str | None
) -> dict[str, float | str]:
    """A row of :func:`invcal.compare`. A candidate that cannot be fitted has only a note."""
    candidate, log = (LOG_LINE, True) if model == POWER_LAW else (MODELS[model], False)
    try:
        fitted, kept, _ = fit_checked(x, y, FitOptions(candidate, weights, log))
    except InputError as refusal:
        return {"note": Message("Not fitted: ", require.message_of(refusal))}
    notes = []
    if len(kept) < len(x):
        notes.append("Blanks left out.")
    if not fitted.shape.converged:
        notes.append("The fit did not settle.")

    amounts = fitted.x[fitted.x != 0]
    errors = 100 * (fitted.shape.solve(fitted.y[fitted.x != 0]) - amounts) / amounts
    if not np.isfinite(errors).all():
        notes.append("A standard reads beyond the curve.")
    spare = len(amounts) - fitted.n_free
    criterion = float(model_choice.information_criterion(_with_blanks(fitted, x, y, kept)))
    if criterion == np.inf:
        criterion = np.nan
        notes.append("Too few readings for a BIC.")
    lack_of_fit = split_misfit(fitted).test()
    row: dict[str, float | str] = {
        "bic": criterion,
        "rse_percent": np.sqrt(errors @ errors / spare) if spare > 0 else np.nan,
        "worst_error_percent": errors[np.argmax(np.abs(errors))],
        "lack_of_fit_p": np.nan if lack_of_fit is None else lack_of_fit.p_value,
        "note": " ".join(notes),
    }
    with np.errstate(invalid="ignore"):  # Replicates may read beyond opposite ends of a curve.
        for level in np.unique(amounts):
            row[error_column(level)] = errors[amounts == level].mean()
    return row


def error_column(level: float) -> str:
    return f"error_percent_at_{level:.12g}"


def _with_blanks(fitted: CurveFit, x: Floats, y: Floats, kept: Ints) -> CurveFit:
    """Likelihoods can be compared only on the same readings. So blanks that a formula left out
    come back, with the variance that the library gives any blank: the least of the standards'.
    """
    if len(kept) == len(x):
        return fitted
    weights = np.full(len(x), fitted.weights.max())
    weights[kept] = fitted.weights
    with np.errstate(all="ignore"):
        refitted = fit_standards(x, y, fitted.model, weights)
    return replace(refitted, weighting=fitted.weighting)  # An estimated power still counts.
