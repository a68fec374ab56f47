"""A calibration curve: fit it once to the standards, then ask it about unknowns."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Floats, InputError
from .comparison import replicate_by_replicate, reverse_regression
from .estimate import Estimate, Estimates, as_estimate
from .inversion import Request, invert_line
from .lack_of_fit import lack_of_fit
from .limits import Limits
from .line import fit_line
from .readings import Readings, read_samples
from .significance import SignificanceTest, critical_value, rejects


def fit(x: ArrayLike, y: ArrayLike, model: str = "line") -> "Curve":
    """Fit a calibration curve to standards by least squares.

    The standards' amounts are taken as exact, and the responses' errors as independent and
    normal with one variance.

    Parameters
    ----------
    x : array_like
        The known amount in each standard. Repeat it for each replicate: averaging the
        replicates first loses their scatter and their degrees of freedom.
    y : array_like
        The response of each standard.
    model : {"line"}
        The form of the curve: y = intercept + slope·x.

    Returns
    -------
    Curve

    Examples
    --------
    Six made-up standards, and an unknown read twice:

    >>> import invcal
    >>> curve = invcal.fit([0, 2, 4, 6, 8, 10], [0.02, 0.19, 0.33, 0.51, 0.68, 0.83])
    >>> print(curve.invert([0.41, 0.43]))
    4.918, 95% limits 4.638 to 5.198 (inversion, 5 df)
    """
    checks.choice(model, "model", ("line",))
    x, y = checks.column(x, "x"), checks.column(y, "y")
    checks.same_length(x=x, y=y)
    if np.ptp(x) == 0:
        raise InputError(f"Every standard has x = {x[0]:g}; a line needs at least 2 levels.")
    if len(x) < 3:
        raise InputError("2 readings leave no scatter to judge a line by; give at least 3.")
    if np.ptp(y) == 0:
        raise InputError(
            f"Every response is {y[0]:g}, so nothing can be read from it; check that y is the "
            "right column and that the instrument was not saturated."
        )
    return Curve(x, y, model)


class Curve:
    """A fitted calibration curve. Make one with :func:`fit`.

    Attributes
    ----------
    x, y : ndarray
        The standards that were fitted.
    model : str
        The form of the curve.
    sigma : float
        The standard deviation of the standards about the curve.
    df : int
        Its degrees of freedom.
    """

    def __init__(self, _x: Floats, _y: Floats, _model: str) -> None:
        self.x, self.y, self.model = _x, _y, _model
        self._line = fit_line(_x, _y)
        self.df = self._line.df
        self.sigma = float(np.sqrt(self._line.misfit / self.df))

    def __repr__(self) -> str:
        terms = ", ".join(f"{name} {value:.5g}" for name, value in self.parameters.items())
        return f"Curve ({self.model}): {terms}; sigma {self.sigma:.4g} on {self.df} df"

    @property
    def parameters(self) -> dict[str, float]:
        """The fitted ``intercept`` and ``slope``."""
        return {"intercept": float(self._line.predict(0.0)), "slope": float(self._line.slope)}

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each parameter."""
        factors = (self._line.variance_factor(0.0), self._line.slope_factor)
        return {
            name: self.sigma * float(np.sqrt(factor))
            for name, factor in zip(self.parameters, factors, strict=True)
        }

    @property
    def residuals(self) -> Floats:
        """Each standard's response less its fitted value."""
        return self.y - self.predict(self.x)

    @property
    def r_squared(self) -> float:
        """The share of the responses' variation that the curve explains. It is no test of fit."""
        return float(1 - self._line.misfit / np.sum((self.y - self.y.mean()) ** 2))

    def predict(self, x: ArrayLike) -> Floats:
        """The fitted response at each ``x``."""
        return self._line.predict(checks.numbers(x, "x"))

    def band(
        self, x: ArrayLike, n_readings: int | None = None, confidence_level: float = 0.95
    ) -> tuple[Floats, Floats]:
        """The lower and upper edges of a pointwise band about the curve.

        Parameters
        ----------
        x : array_like
            Where to evaluate it.
        n_readings : int, optional
            Give the prediction band for the mean of this many new readings. By default, give
            the confidence band for the curve itself.
        confidence_level : float
            Between 0 and 1.
        """
        x = checks.numbers(x, "x")
        t = critical_value(checks.probability(confidence_level, "confidence_level"), self.df)
        factor = self._line.variance_factor(x)
        if n_readings is not None:
            factor = factor + 1 / checks.counts(n_readings, "n_readings")
        centre, half_width = self._line.predict(x), t * self.sigma * np.sqrt(factor)
        return centre - half_width, centre + half_width

    def lack_of_fit(self) -> SignificanceTest:
        """The F test of the curve against the scatter of replicate standards."""
        if self._lack_of_fit is None:
            raise InputError(
                f"The lack-of-fit test needs at least {len(self.parameters) + 1} levels, one or "
                f"more of them replicated; there are {len(self.x)} readings at "
                f"{len(np.unique(self.x))} levels."
            )
        return self._lack_of_fit

    @cached_property
    def _lack_of_fit(self) -> SignificanceTest | None:
        return lack_of_fit(self.x, self.y, float(self._line.misfit), self.df)

    def invert(
        self,
        readings: ArrayLike,
        method: str = "inversion",
        confidence_level: float = 0.95,
        *,
        variance: str | None = None,
        mean_response: bool = False,
        adjust: str | None = None,
        n_unknowns: int | None = None,
    ) -> Estimate:
        r"""Estimate the amount in one unknown from its readings.

        Parameters
        ----------
        readings : float or array_like
            One or more readings of the same unknown.
        method : {"inversion", "wald", "reverse", "replicate-by-replicate"}
            ``"inversion"`` is the exact set of Fieller and Graybill, and may be unbounded.
            ``"wald"`` is the estimate ± t standard errors. The other two are for comparison:
            the regression of x on y with its prediction interval for one new x, and the mean
            of the replicates' separate estimates with the line taken as exact.
        confidence_level : float
            Between 0 and 1.
        variance : {"pooled", "standards"}, optional
            By default the readings' own scatter is pooled with the standards', on n + m - 3
            degrees of freedom. ``"standards"`` uses the standards alone, on n - 2.
        mean_response : bool
            The response is a target known exactly, and not a measurement.
        adjust : {"bonferroni", "scheffe"}, optional
            Widen the limits so that those of ``n_unknowns`` samples all hold together.
        n_unknowns : int, optional
            How many samples the adjustment is for.

        Returns
        -------
        Estimate

        Notes
        -----
        With n standards and m readings, the exact set holds every x for which

        .. math:: (\bar y_0 - a - bx)^2 \le t^2 s^2
            \left(\frac1m + \frac1n + \frac{(x - \bar x)^2}{S_{xx}}\right).

        This is equation 21 of Pesti et al. (2022); Irwin (1943, section 3) describes its
        three shapes. The Wald interval is their equation 23.
        """
        request = Request(method, confidence_level, variance, mean_response, adjust, n_unknowns)
        summary = Readings.of(checks.column(readings, "readings"))
        return as_estimate(self._limits(summary, request), method, confidence_level)

    def invert_many(
        self,
        samples: Any,
        method: str = "inversion",
        confidence_level: float = 0.95,
        **options: Any,
    ) -> Estimates:
        """Estimate many unknowns at once. Each gets the answer that :meth:`invert` gives it.

        Parameters
        ----------
        samples : mapping, array_like, DataFrame or Series
            A mapping of name to readings, or a row of readings for each sample. Rows may differ
            in length, and a flat list holds one reading a sample. A pandas index names them.
        method, confidence_level, **options
            As for :meth:`invert`. With ``adjust``, ``n_unknowns`` is by default the number of
            samples.

        Returns
        -------
        Estimates
        """
        names, summary = read_samples(samples)
        if options.get("adjust") is not None and options.get("n_unknowns") is None:
            options["n_unknowns"] = len(names)
        limits = self._limits(summary, Request(method, confidence_level, **options))
        return Estimates(names, summary.count, limits, method, confidence_level)

    def _limits(self, readings: Readings, request: Request) -> Limits:
        if request.method == "reverse":
            limits = reverse_regression(self.x, self.y, readings, request)
        elif request.method == "replicate-by-replicate":
            limits = replicate_by_replicate(self._line, readings, request)
        else:
            limits = invert_line(self._line, readings, request)
        return limits.flagged(
            {
                "extrapolation": limits.outside(self.x),
                "lack of fit": rejects(self._lack_of_fit),
            }
        )
