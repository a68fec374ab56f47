"""Is this the right model for these standards? Each check says what it found and what to do."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..common import Floats, Ints, Message, Option
from ..common.estimate import html_table
from ..common.messages import Part, Position
from ..common.significance import FLAG_LEVEL, SignificanceTest
from .logistic import Logistic
from .model import CurveFit
from .residual_tests import Assessment, BetterShape, Evidence

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Check:
    """One diagnostic check.

    Attributes
    ----------
    status : {"ok", "warning", "not tested"}
        A test warns when p < 0.05.
    p_value : float
        NaN if there was no test.
    finding, advice : str
        What was found, and what to do about it.
    positions : tuple of int
        The standards at fault, by their place in the input, counting from 0.
    """

    status: str
    p_value: float = np.nan
    finding: str
    advice: str
    positions: tuple[int, ...] = ()


class Diagnostics(Mapping[str, Check]):
    """The result of :meth:`Curve.diagnostics`: a mapping from each check's name to its outcome.

    The checks are ``"lack of fit"``, ``"curvature"``, ``"unequal variance"``, ``"outliers"`` and
    ``"recovery"``, and ``"intercept"`` for a line through the origin; a 5PL has no
    ``"curvature"``. ``"shape"`` comes first if a polynomial was fitted to a clear sigmoid,
    logarithm or power law. With several tests at 5%, a sound curve will draw a warning now and
    then.

    Attributes
    ----------
    back_calculated : ndarray
        Each fitted standard's amount, read from its own response.
    recovery : ndarray
        That amount as a percentage of the true one; NaN for a blank.
    """

    def __init__(
        self, _checks: dict[str, Check], _amounts: ArrayLike = (), _recovery: ArrayLike = ()
    ) -> None:
        self._checks = _checks
        self.back_calculated, self.recovery = np.asarray(_amounts), np.asarray(_recovery)

    def __getitem__(self, name: str) -> Check:
        return self._checks[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._checks)

    def __len__(self) -> int:
        return len(self._checks)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The names of the checks that warn."""
        return tuple(name for name, check in self.items() if check.status == "warning")

    def _rows(self) -> Iterator[tuple[str, str, str]]:
        for name, check in self.items():
            advice = "" if check.status == "ok" else f" {check.advice}"
            yield name[0].upper() + name[1:], check.status, check.finding + advice

    def __repr__(self) -> str:
        return "\n".join(f"{name} ({status}): {text}" for name, status, text in self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._rows())

    def to_frame(self) -> "pd.DataFrame":
        """A row for each check."""
        import pandas as pd

        return pd.DataFrame([{"check": name, **asdict(check)} for name, check in self.items()])


RECOVERY_TOLERANCE = 0.15
_MORE = "It needs more of them, with some scatter."
# For each model: the term that would come next, and what to do if the standards call for it.
_NEXT_TERM = {
    "origin": ("An x² term", Message("Try ", Option("model", "quadratic"))),
    "line": ("An x² term", Message("Try ", Option("model", "quadratic", "auto"))),
    "quadratic": ("An x³ term", Message("Try ", Option("model", "4pl"), ", narrow the range")),
    "line in log x": (
        "A term in (log x)²",
        Message("Leave out the end that bends, try ", Option("model", "quadratic")),
    ),
    "quadratic in log x": ("A term in (log x)³", "Narrow the range"),
    "4pl": ("A lopsided curve", Message("Try ", Option("model", "5pl"))),
}


def diagnose(assessment: Assessment, positions: Ints, recovery_tolerance: float) -> Diagnostics:
    """``positions`` says where each fitted standard stood in the user's input."""
    fitted, evidence = assessment.fitted, assessment.evidence
    checks = {
        "lack of fit": judge(
            float(evidence.lack_of_fit),
            ok="The levels' means lie as near the curve as the replicates suggest",
            warning="The levels' means stray further than the replicates explain",
            advice="Plot the residuals. Change the model if they bend; if they jump about, "
            "prepare each replicate standard separately.",
            needs="Replicate some standards, and use more levels than the model has parameters.",
        ),
    }
    if fitted.model.form != "5pl":
        term, remedy = _NEXT_TERM[fitted.model.name]
        if fitted.candidates:
            remedy = "No other shape was clearly better. Add levels, narrow the range"
        elif fitted.model.name == "line" and fitted.robust_weights is not None:
            remedy = Message("Try ", Option("model", "quadratic"))  # "auto" is not robust.
        checks["curvature"] = judge(
            float(evidence.curvature),
            ok=f"{term} would not help",
            warning="The standards bend away from the model",
            advice=Message(remedy, ", or dilute samples into the part that fits."),
        )
    if fitted.model.form == "origin":
        checks["intercept"] = check_intercept(float(evidence.intercept))
    amounts, recovery = read_back(fitted)
    checks["unequal variance"] = _variance(fitted, evidence)
    checks["outliers"] = _outliers(fitted, evidence, positions)
    checks["recovery"] = check_recovery(fitted, recovery, positions, recovery_tolerance)
    if assessment.better_shape is not None:
        checks = {"shape": shape_warning(assessment.better_shape), **checks}
    return Diagnostics(checks, amounts, recovery)


def read_back(fitted: CurveFit) -> tuple[Floats, Floats]:
    """Each standard's amount as the curve gives it, and as a percentage of the true one."""
    amounts = fitted.shape.solve(fitted.y)
    return amounts, 100 * amounts / np.where(fitted.x == 0, np.nan, fitted.x)


def check_intercept(test: SignificanceTest | float | None, needs: str = _MORE) -> Check:
    return judge(
        test,
        ok="The standards are consistent with a line through the origin",
        warning="The standards do not point at the origin",
        advice=Message("Use ", Option("model", "line"), ", or subtract a better blank."),
        needs=needs,
    )


def passed(finding: str, p_value: float = np.nan) -> Check:
    return Check(status="ok", p_value=p_value, finding=finding, advice="Nothing needs doing.")


def untested(needs: str = _MORE, finding: str = "These standards do not allow the test.") -> Check:
    return Check(status="not tested", finding=finding, advice=needs)


def blame(
    fitted: CurveFit, far: Ints, positions: Ints, fault: str, advice: str, p_value: float = np.nan
) -> Check:
    """A warning that names the standards at fault."""
    finding = Message(f"{fault}: ", name_standards(fitted, far, positions), ".")
    named = tuple(positions[far].tolist())
    return Check(status="warning", p_value=p_value, finding=finding, advice=advice, positions=named)


def judge(
    test: SignificanceTest | float | None, ok: str, warning: str, advice: str, needs: str = _MORE
) -> Check:
    """``test`` may be just its p-value. None or NaN means that it could not be made."""
    p_value = test.p_value if isinstance(test, SignificanceTest) else test
    if p_value is None or math.isnan(p_value):
        return untested(needs)
    if p_value >= FLAG_LEVEL:
        return passed(f"{ok} (p = {p_value:.2g}).", p_value)
    finding = f"{warning} (p = {p_value:.2g})."
    return Check(status="warning", p_value=p_value, finding=finding, advice=advice)


def _variance(fitted: CurveFit, evidence: Evidence) -> Check:
    test, grows = float(evidence.variance_trend), evidence.scatter_grows
    scatter = "weighted scatter" if np.ptp(fitted.weights) > 0 else "scatter"
    remedy = Option("weights", "auto" if fitted.robust_weights is None else "power")
    advice: str
    if fitted.log:
        advice = Message("Try the raw response with ", remedy, ".")
        if fitted.shape.axis.logarithmic:
            advice = "Leave out the noisy end."
        advice = Message("The log does not even out the scatter. ", advice)
    elif fitted.weighting.base == "auto":
        advice = (
            "No weighting that was tried evens it out. Look for an outlier, or narrow the range."
        )
    elif fitted.weighting.estimated:
        other = remedy if fitted.robust_weights is None else Option("weights", "1/x", "1/x^2")
        advice = Message("No power of the response suits the data. Try ", other, ".")
    elif np.ptp(fitted.weights) > 0:
        advice = Message(
            "These weights do not suit the data. Try ", remedy, ", or another formula."
        )
    else:
        advice = Message("Fit with weights, such as ", remedy, ", but first rule out an outlier.")
    return judge(
        test,
        ok=f"The {scatter} shows no trend along the range",
        warning=f"The {scatter} {'grows' if grows else 'shrinks'} as x rises",
        advice=advice,
    )


def _outliers(fitted: CurveFit, evidence: Evidence, positions: Ints) -> Check:
    p_values = evidence.outliers
    if np.isnan(p_values[0]):
        return untested()
    least, far = float(p_values.min()), np.flatnonzero(p_values < FLAG_LEVEL)
    if not far.size:
        return passed(f"No standard stands out from the rest (p = {least:.2g}).", least)
    remedy: str = Message("or fit with ", Option("robust", True))
    if fitted.automatic:
        remedy = Message("or name the model and the weights and fit with ", Option("robust", True))
    elif fitted.robust_weights is not None:
        remedy = "as the fit now assumes"
    advice = Message("Look for a slip in preparing or recording it, ", remedy, ".")
    return blame(fitted, far, positions, f"Far from the rest (p = {least:.2g})", advice, least)


def check_recovery(fitted: CurveFit, recovery: Floats, positions: Ints, tolerance: float) -> Check:
    measured, which = fitted.x != 0, "standard"
    if isinstance(fitted.shape, Logistic):  # On a plateau, no curve could read them back.
        measured = np.abs(fitted.shape.fractions(fitted.x) - 0.5) < 0.3
        which = "standard in the middle 60% of the response"
    far = np.flatnonzero(measured & ~(np.abs(recovery - 100) <= 100 * tolerance))
    allowed = f"{100 * tolerance:g}% of its true amount"
    if not far.size:
        return passed(f"Every {which} reads back within {allowed}.")
    remedy = "report nothing below the quantification limit"
    if fitted.shape.axis.logarithmic:
        remedy = "leave them out, and report nothing below the rest"
    elif not fitted.log and np.ptp(fitted.weights) == 0:
        others = "weights or a log response" if isinstance(fitted.shape, Logistic) else "weights"
        remedy = f"try {others}, or {remedy}"
    advice = f"Samples at such amounts will be as far out. If they are the lowest, {remedy}."
    return blame(fitted, far, positions, f"Not read back within {allowed}", advice)


def name_standards(fitted: CurveFit, chosen: Ints, positions: Ints) -> Message:
    """The first three of the chosen standards, and how many more there are."""
    y = np.exp(fitted.y) if fitted.log else fitted.y
    parts: list[Part] = []
    for i in chosen[:3]:
        if parts:
            parts.append("; ")
        parts += [f"x = {fitted.x[i]:g}, y = {y[i]:g} (", Position(int(positions[i])), ")"]
    if len(chosen) > 3:
        parts.append(f"; and {len(chosen) - 3} more")
    return Message(*parts)


def shape_warning(found: BetterShape) -> Check:
    own, other, model = found.own_scatter, found.scatter, found.own_model.name
    remedy: list[Part] = [Option("log_amount", True)]
    if found.kind == "logarithm":
        finding = (
            "The response is linear in the logarithm of the concentration: the standards scatter "
            f"by {own:.2g} about the {model}, and by {other:.2g} about a line in log x."
        )
    elif found.kind == "power law":
        finding = (
            "The response follows a power of the concentration: the standards scatter by "
            f"{own:.0%} about the best {model}, and by {other:.1%} about a line in log y and log x."
        )
        remedy += [" and ", Option("log_response", True)]
    else:
        finding = (
            f"The standards bend as part of a sigmoid does: they scatter by {own:.2g} about the "
            f"{model}, and by {other:.2g} about a logistic curve."
        )
        remedy = [Option("model", "4pl")]
        if found.own_model.log_amount:
            remedy += [" in place of ", Option("log_amount", True)]
    advice = Message("Do not use these results. Run it again with ", *remedy, ".")
    return Check(status="warning", finding=finding, advice=advice)
