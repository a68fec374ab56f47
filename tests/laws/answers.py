"""What a known run gives, by NumPy and SciPy alone. A row is a dict with a name, an x and a y."""

import numpy as np
from scipy import optimize, special


def _columns(rows, *keys):
    return (np.array([row[key] for row in rows], dtype=float) for key in keys)


def concentration(standards, response, model):
    x, y = _columns(standards, "x", "y")
    if model == "--model origin":
        return response * (x @ x) / (x @ y)
    if model == "--model quadratic":
        roots = np.roots(np.polyfit(x, y - response, 2)).real
        return min(roots, key=lambda root: abs(root - x.mean()))
    if model == "--log-amount":
        slope, intercept = np.polyfit(np.log10(x), y, 1)
        return 10 ** ((response - intercept) / slope)
    # polyfit takes the square roots of the weights.
    slope, intercept = np.polyfit(x, y, 1, w=1 / x if model == "--weights 1/x^2" else None)
    return (response - intercept) / slope


def logistic(x, top, slope, middle, bottom):
    return bottom + (top - bottom) / (1 + (x / middle) ** slope)


def _coefficients(rows, *terms):
    """A line in log dose, with any further terms: a probit for counts, or by least squares."""
    x, y = _columns(rows, "x", "y")
    design = np.column_stack([np.ones_like(x), np.log(x), *terms])
    if "n" not in rows[0]:
        return np.linalg.lstsq(design, y)[0]
    (n,) = _columns(rows, "n")

    def deviance(coefficients):
        z = design @ coefficients
        return -2 * (y @ special.log_ndtr(z) + (n - y) @ special.log_ndtr(-z))

    start = np.linalg.lstsq(design, special.ndtri((y + 0.5) / (n + 1)))[0]
    return optimize.minimize(deviance, start).x


def median_dose(rows):
    if "n" in rows[0]:
        intercept, slope = _coefficients(rows)
        return np.exp(-intercept / slope)
    x, y = _columns(rows, "x", "y")
    start = [y.max(), 1, np.median(x), y.min()]
    return optimize.curve_fit(logistic, x, y, start, bounds=([0, 0, 0, -np.inf], np.inf))[0][2]


def potency(rows, test):
    _, slope, shift = _coefficients(rows, [row["name"] == test for row in rows])
    return np.exp(shift / slope)
