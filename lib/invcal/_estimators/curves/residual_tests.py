"""The tests of a curve against its standards, for a whole batch of fits.

``Evidence`` has their p-values, which are NaN where the standards do not allow a test, and a
``Verdict`` is what follows for the results. diagnostics.py puts the same tests into words.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from ..common import Bools, Floats, Ints, Truth, Values, significance
from ..common.significance import FLAG_LEVEL, SignificanceTest, f_p_value, f_test, level_means
from .logistic import Logistic, fit_logistic, slope_is_sampled
from .model import LOG_LINE, MAX_POWER, WEIGHT_DF, CurveFit, Model, at_standards, least_squares_fit


class Split(NamedTuple):
    """A residual sum of squares as lack of fit and pure error, each with its df."""

    strays: Floats
    df: int
    pure_error: Floats
    pure_df: int

    @classmethod
    def of(cls, level: Ints, y: Floats, weights: Values, curve: Floats, df: int) -> "Split":
        """``curve`` gives least-squares fitted values, which leave ``df`` degrees of freedom."""
        root, means = np.sqrt(weights), level_means(level, y, weights)[0]
        pure_df, own = len(level) - means.shape[-1], means[..., level]
        strays = significance.sum_of_squares(root * (own - curve), root * y)
        pure_error = significance.sum_of_squares(root * (y - own), root * y)
        return cls(strays, df - pure_df, pure_error, pure_df)

    def p_value(self) -> Floats:
        """That of :meth:`test` for a batch, with NaN for None."""
        p_value = f_p_value(self.strays, self.df, self.pure_error, self.pure_df)
        return np.where((self.df > 0) & (self.pure_error > 0), p_value, np.nan)

    def test(self) -> SignificanceTest | None:
        """For one curve. None without replicates that differ, or without a spare level."""
        if self.df == 0 or self.pure_error == 0:
            return None
        strays, pure_error = float(self.strays), float(self.pure_error)
        return f_test("Lack of fit", strays, self.df, pure_error, self.pure_df)


def split_misfit(fitted: CurveFit) -> Split:
    return Split.of(fitted.level, fitted.y, fitted.weights, fitted.least_squares().means, fitted.df)


@dataclass(frozen=True)
class Residuals:
    """The weighted residuals, and an orthonormal basis of the model's weighted columns."""

    values: Floats
    basis: Floats
    total: Floats
    df: int

    @classmethod
    def of(cls, fitted: CurveFit) -> Self:
        root, fitted = np.sqrt(fitted.weights), fitted.least_squares()
        basis = np.linalg.qr(root[..., None] * columns(fitted, fitted.x)[..., : fitted.n_free]).Q
        # Starting from the fit's own residuals keeps a large offset from costing digits.
        values = _unexplained(basis, root * (fitted.y - fitted.means))
        return cls(values, basis, significance.sum_of_squares(values, root * fitted.y), fitted.df)

    @cached_property
    def leverage(self) -> Floats:
        return np.vecdot(self.basis, self.basis)

    def added_term(self, column: Floats) -> Floats:
        """The F test for one more weighted column in the model."""
        new = _unexplained(self.basis, column)
        size = np.vecdot(new, new)
        testable = (self.df >= 2) & (self.total > 0) & (size >= 1e-20 * np.vecdot(column, column))
        with np.errstate(all="ignore"):
            extra = np.vecdot(new, self.values) ** 2 / size
        return np.where(testable, f_p_value(extra, 1, self.total - extra, self.df - 1), np.nan)

    def variance_trend(self, order: Ints) -> tuple[Floats, Bools]:
        """The score test for a scatter that changes with the rank of x, and whether it grows."""
        leverage = self.leverage
        with np.errstate(all="ignore"):
            centred = order - ((1 - leverage) @ order / np.sum(1 - leverage, axis=-1))[..., None]
            score = np.vecdot(centred, self.values**2) / (self.total / self.df)
            # The exact variance of that ratio under normal errors, without an n × n matrix.
            inner = self.basis.mT @ (centred[..., None] * self.basis)
            trace = np.vecdot(centred**2, 1 - 2 * leverage) + np.sum(inner**2, axis=(-2, -1))
            statistic = score**2 / (2 * trace * self.df / (self.df + 2))
        testable = (self.df >= 3) & (self.total > 0) & (trace >= 1e-9)
        return np.where(testable, special.chdtrc(1, statistic), np.nan), testable & (score > 0)

    def outlier_p_values(self) -> Floats:
        """Each standard against a fit to the others, with Bonferroni's correction for all n."""
        spare, total = 1 - self.leverage, self.total[..., None]
        extra = self.values**2 / np.where(spare > 1e-10, spare, np.inf)
        p_values = f_p_value(extra, 1, np.maximum(total - extra, 1e-300 * total), self.df - 1)
        testable = (self.df >= 2) & (total > 0)
        return np.where(testable, np.minimum(extra.shape[-1] * p_values, 1), np.nan)


def _unexplained(basis: Floats, column: Floats) -> Floats:
    return column - (basis @ (basis.mT @ column[..., None]))[..., 0]


def columns(fitted: CurveFit, x: Floats) -> Floats:
    """The model's terms at each x on a convenient scale, and then any next that could be added."""
    if isinstance(fitted.shape, Logistic):
        return fitted.shape.columns(x)
    if fitted.model.form == "origin":
        return (x / np.abs(fitted.x).max())[:, None] ** np.array([1, 2])
    x, standards = map(fitted.shape.axis.position, (x, fitted.x))
    return np.vander((x - standards.mean()) / np.ptp(standards), fitted.n_free + 1, increasing=True)


# Stricter than a warning's 5%, since every further test condemns some more sound curves.
CLEAR = 0.01


@dataclass(frozen=True)
class Evidence:
    """The p-values of a batch of fits; NaN where a test does not apply or cannot be made.

    ``outliers`` has one for each standard. A fit ``misfits`` if its standards clearly bend, miss
    the origin, or include an outlier that it follows. ``misses`` is how far each level's mean
    response is from a curve through the other levels, and ``worst`` is the relative error in the
    amount of the level that strays most clearly, or of an outlier. Blanks have none.
    """

    lack_of_fit: Floats
    curvature: Floats
    intercept: Floats
    variance_trend: Floats
    scatter_grows: Bools
    outliers: Floats
    misfits: Bools
    misses: Floats
    worst: Floats

    @classmethod
    def of(cls, fitted: CurveFit) -> Self:
        residuals, root = Residuals.of(fitted), np.sqrt(fitted.weights)
        curvature = intercept = np.full(fitted.y.shape[:-1], np.nan)
        if fitted.model.form != "5pl":
            curvature = residuals.added_term(root * columns(fitted, fitted.x)[..., -1])
        if fitted.model.form == "origin":
            intercept = residuals.added_term(root)
        outliers = residuals.outlier_p_values()
        follows_one = (outliers.min(axis=-1) < CLEAR) & (fitted.robust_weights is None)
        misfits = (curvature < CLEAR) | (intercept < CLEAR) | follows_one
        trend, grows = residuals.variance_trend(fitted.level)
        lack_of_fit = split_misfit(fitted).p_value()
        sizes = _sizes(fitted, residuals, outliers < FLAG_LEVEL)
        return cls(lack_of_fit, curvature, intercept, trend, grows, outliers, misfits, *sizes)


@np.errstate(all="ignore")  # A standard on a plateau has no relative error.
def _sizes(fitted: CurveFit, residuals: Residuals, outlying: Bools) -> tuple[Floats, Floats]:
    """A curve leans towards a faulty level, and leaves only 1 - leverage of its error in view."""
    level, raw = fitted.level, residuals.values / np.sqrt(fitted.weights)
    mean, total = level_means(level, raw, fitted.weights)
    leverage = level_means(level, residuals.leverage, 1.0)[0] * np.bincount(level)
    in_view = np.maximum(1 - leverage, 0.2)  # A level that alone fixes a plateau shows none.
    clearness = np.where(fitted.x == 0, 0, (mean**2 * total / in_view)[..., level])
    suspect = (clearness == clearness.max(axis=-1, keepdims=True)) | outlying & (fitted.x != 0)
    errors = np.where(outlying, raw, mean[..., level]) / in_view[..., level]
    sensitivity = fitted.x * at_standards(fitted.shape.gradient, fitted.x, fitted.y)
    return np.abs(mean) / in_view, np.where(suspect, np.abs(errors / sensitivity), 0).max(axis=-1)


def fit_flags(
    fitted: CurveFit, evidence: Evidence, left_out: bool, not_robust: bool
) -> dict[str, Truth]:
    """The flags that each curve of a batch gives to all of its results."""
    uneven = evidence.variance_trend < FLAG_LEVEL
    estimated = fitted.weighting.estimated
    in_doubt = uneven | (fitted.variance_df < WEIGHT_DF) | (fitted.weighting.power == MAX_POWER)
    return {
        **curve_flags(fitted),
        "lack of fit": evidence.lack_of_fit < FLAG_LEVEL,
        "unequal variance": uneven & (not estimated),
        "blanks left out": left_out,
        "weights uncertain": estimated & in_doubt,
        "not robust": not_robust,
    }


def curve_flags(fitted: CurveFit) -> dict[str, Truth]:
    shape = fitted.shape
    if shape.turns:
        (first, last), (low, high) = fitted.ends, shape.branch()
        turns = (first < low) & (low < last) | (first < high) & (high < last)
        return {"curve turns": turns}
    if isinstance(shape, Logistic):
        return {
            "curve turns": _turns_back(fitted),
            "slope undetermined": ~slope_is_sampled(shape.fractions(shape.levels), shape.fixed),
            "plateau undetermined": _plateau_undetermined(fitted, shape),
        }
    return {}


def _turns_back(fitted: CurveFit) -> Bools:
    """Whether a level's mean falls clearly short of a lower level's: the hook effect."""
    means, weights = level_means(fitted.level, fitted.y, fitted.weights)
    _, _, pure_error, df = Split.of(fitted.level, fitted.y, fitted.weights, fitted.means, fitted.df)
    variance, df = (pure_error / df, df) if df else (fitted.variance, fitted.df)
    lower, higher = np.triu_indices(means.shape[-1], 1)
    error = np.sqrt(variance[..., None] * (1 / weights[..., lower] + 1 / weights[..., higher]))
    drop = fitted.shape.direction()[..., None] * (means[..., lower] - means[..., higher])
    return np.any(drop > significance.t_quantile(FLAG_LEVEL / len(lower), df) * error, axis=-1)


def _plateau_undetermined(fitted: CurveFit, shape: Logistic) -> Bools:
    """Whether an asymptote's limits reach further than half of the standards' own range."""
    terms, responses = shape.coefficients(), fitted.means
    reach = np.ptp(np.exp(responses) if shape.log else responses, axis=-1) / 2
    error = np.sqrt(fitted.variance * np.maximum(terms["A"][1], terms["D"][1]))
    return ~shape.converged | (significance.t_quantile(FLAG_LEVEL / 2, fitted.df) * error > reach)


_MOST_LEVELS = 2000  # A logistic fit to more would be slow.
_ROUGH = (1e-3, 15)  # Only the sum of squares is wanted, and it settles long before the curve.


class BetterShape(NamedTuple):
    """A "logarithm", "power law" or "sigmoid", and the scatter about it and about our own model."""

    kind: str
    scatter: Values
    own_model: Model
    own_scatter: Values


def _with_intercept(model: Model) -> Model:
    return Model("line") if model.form == "origin" else model


def _logarithm(fitted: CurveFit) -> BetterShape | None:
    """A line in log x, as in qPCR or with an electrode."""
    own = np.sqrt(np.sum((fitted.y - fitted.means) ** 2) / max(fitted.df, 1))
    # With fewer levels and no replicates, chance alone could favour either curve this much.
    if fitted.level.max() < 2 or len(fitted.x) < 4 or own <= 0.02 * np.ptp(fitted.y):
        return None
    in_log = np.sqrt(least_squares_fit(fitted.x, fitted.y, LOG_LINE).variance)
    return BetterShape("logarithm", in_log, fitted.model, own) if in_log < own / 5 else None


def _power_law(fitted: CurveFit) -> BetterShape | None:
    """Each curve is judged by its percentage errors, with the weights that favour it most."""
    x, y, model = fitted.x, fitted.y, _with_intercept(fitted.model)
    if y.min() <= 0 or fitted.level.max() < 4:
        return None
    own = np.sqrt(least_squares_fit(x, y, model, (y / y.max()) ** -2).variance) / y.max()
    if own <= 0.05:
        return None
    in_logs = np.sqrt(least_squares_fit(x, np.log(y), LOG_LINE, log=True).variance)
    return BetterShape("power law", in_logs, model, own) if in_logs < own / 5 else None


def _sigmoid(fitted: CurveFit) -> BetterShape | None:
    """A logistic, if it clearly beats the polynomial and a quadratic would not do as well."""
    levels = fitted.level.max() + 1
    if fitted.x.min() < 0 or not 5 <= levels <= _MOST_LEVELS:
        return None
    # A few thousand readings show the shape as well as a million.
    sample = np.argsort(fitted.x)[:: 1 + len(fitted.x) // 5000]
    x, y = fitted.x[sample], fitted.y[sample]
    # Unweighted, a logistic would win just by following the noise of the highest standards.
    weights = fitted.weights[sample] / fitted.weights[sample].mean()

    own = least_squares_fit(x, y, _with_intercept(fitted.model), weights)
    if np.std(y - own.means, ddof=len(x) - own.df) <= 0.02 * np.ptp(y):
        return None  # Straight enough, and a logistic would be slow to settle.

    def p_of_gain(squares: float) -> float:
        """How easily chance would leave four parameters with so small a sum of squares."""
        df = len(x) - 4
        return f_test("", float(own.variance) * own.df - squares, own.df - df, squares, df).p_value

    # Two quick tests spare most curves the logistic fit. No curve can beat the levels' means.
    pure_error = weights @ (y - level_means(own.level, y, weights)[0][own.level]) ** 2
    if pure_error / (len(x) - 4) >= own.variance / 4:
        return None
    root = np.sqrt(weights)
    along = fitted.shape.axis.position(x)
    cubic = root[:, None] * np.vander((along - along.mean()) / np.ptp(along), 4)
    if p_of_gain(np.linalg.lstsq(cubic, root * y)[1].sum()) > 0.2:
        return None

    logistic = fit_logistic(x, y, weights, "4pl", log=False, effort=_ROUGH)
    squares = float(weights @ (y - logistic.predict(x)) ** 2)
    own_sd, logistic_sd = np.sqrt(own.variance), np.sqrt(squares / (len(x) - 4))
    in_log = fitted.shape.axis.logarithmic
    quadratic_sd = np.sqrt(least_squares_fit(x, y, Model("quadratic", in_log), weights).variance)
    clear = p_of_gain(squares) < CLEAR and logistic_sd < min(own_sd / 2, quadratic_sd / 1.5)
    return BetterShape("sigmoid", logistic_sd, own.model, own_sd) if clear else None


@dataclass(frozen=True)
class Verdict:
    """What the tests of a fit mean for every result that is read from it.

    ``misfits`` asks for a check, and ``unusable`` makes the status "do not use". ``evidence``, if
    there is any, can show that a fault is too small to matter.
    """

    flags: Mapping[str, Truth]
    misfits: Truth
    unusable: Truth
    evidence: Evidence | None = None


@dataclass(frozen=True)
class Assessment:
    """One curve's tests, made when first needed, unless they were made for its whole batch."""

    fitted: CurveFit
    left_out: bool = False
    not_robust: bool = False
    from_batch: Evidence | None = None

    @cached_property
    def evidence(self) -> Evidence:
        return self.from_batch or Evidence.of(self.fitted)

    @cached_property
    def better_shape(self) -> BetterShape | None:
        """Any other kind of curve that a polynomial's standards clearly follow."""
        fitted = self.fitted
        if isinstance(fitted.shape, Logistic) or fitted.log:
            return None
        if fitted.shape.axis.logarithmic or fitted.x.min() <= 0:
            return _sigmoid(fitted)
        # The foot of a sigmoid is a power law too. That is the simpler account, so it comes first.
        return _logarithm(fitted) or _power_law(fitted) or _sigmoid(fitted)

    @cached_property
    def verdict(self) -> Verdict:
        flags = fit_flags(self.fitted, self.evidence, self.left_out, self.not_robust)
        return Verdict(flags, self.evidence.misfits, self.better_shape is not None, self.evidence)
