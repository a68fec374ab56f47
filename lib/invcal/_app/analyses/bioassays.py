"""``invcal dose`` and ``invcal potency``: effective doses, and potencies against a standard."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from ..._estimators.bioassay.design import TRANSFORMS, details
from ..._estimators.bioassay.logistic_family import Bounds
from ..._estimators.bioassay.parallel import ParallelFit, fit_parallel
from ..._estimators.bioassay.parallel_logistic import ParallelLogisticFit
from ..._estimators.bioassay.quantal import fit_quantal
from ..._estimators.bioassay.slope_ratio import SlopeRatioFit, fit_slope_ratio
from ..._estimators.bioassay.spearman_karber import METHOD as SPEARMAN_KARBER
from ..._estimators.bioassay.spearman_karber import polygon
from ..._estimators.common import require
from ..._estimators.common.require import InputError
from ..._estimators.curves.diagnostics import Check
from ..reader.cells import refuse_over
from ..reader.records import block_factors, where
from . import methods
from .option_values import read_bounds, read_fixed
from .outcome import Fitting, Outcome, as_row, completed, fit_each, judged, left_out, with_flag

_STANDARD_NAMES = ("s", "std", "standard", "ref", "reference")


def _scatter_advice(heterogeneity: bool) -> str:
    if heterogeneity:
        return "The limits allow for this, if the groups scatter about the line with no pattern."
    return "If the groups scatter about the line with no pattern, use heterogeneity=True."


def with_controls(table: pd.DataFrame) -> Iterator[tuple[Any, pd.DataFrame]]:
    """Each sample's rows. Rows at dose 0 under a name of their own are controls for all."""
    _check_rows(table)
    dosed = table["sample"].isin(table["sample"][table.x > 0]) | (table.x.max() == 0)
    groups = table[dosed].groupby("sample", sort=False)
    refuse_over("curves", len(groups), table.source.iloc[0])
    if len(groups) > 1 and (groups.x.nunique() == 1).all():
        raise InputError("Each sample has one dose; if they belong on one line, use --sample none.")
    return ((name, pd.concat([rows, table[~dosed]])) for name, rows in groups)


def dose(
    table: pd.DataFrame,
    *,
    proportion: Sequence[float] = (0.5,),
    link: str = "probit",
    heterogeneity: bool = False,
    control_mortality: float | None = None,
    method: str = "inversion",
    confidence_level: float = 0.95,
    trim: float | None = None,
) -> Outcome:
    """A line for each sample's counts."""
    no_line = method == SPEARMAN_KARBER
    if no_line:
        other_share = set(proportion) != {0.5}
        given = {"proportion": other_share, "--link": link != "probit"}
        require.unused(method, {**given, "--heterogeneity": heterogeneity})
    elif trim is not None:
        raise InputError("--trim needs --method spearman-karber.")

    def fit_line(name: str, rows: pd.DataFrame) -> Fitting:
        rows = rows[rows.y.notna()]
        if no_line:
            shape = polygon(rows.x, rows.n, rows.y, trim, control_mortality)
            used = {"trim": shape.trim, "control mortality": shape.mortality}
            return Fitting(name, shape, rows, used, {}, {})
        line = fit_quantal(
            rows.x, rows.n, rows.y, link,
            heterogeneity=heterogeneity, control_mortality=control_mortality,
        )  # fmt: skip
        parameters = {**line.parameters, "control mortality": line.control_mortality}
        tests = {"goodness of fit": judged(line.goodness_of_fit, _scatter_advice(heterogeneity))}
        return Fitting(name, line, rows, parameters, line.standard_errors, tests)

    results, fittings = [], []
    notes: list[str] = []
    for name, rows, fitting in fit_each(with_controls(table), fit_line, "sample", notes):
        fittings += [fitting] if fitting else []
        line = fitting.model if fitting else None
        known = {"n": int(rows.n[rows.y.notna() & (rows.x > 0)].sum()), "left_out": left_out(rows)}
        for share in proportion:
            if line and no_line:
                result = line.median(confidence_level)
            else:
                result = line.effective_dose(share, method, confidence_level) if line else None
            results.append(as_row(result, sample=name, proportion=share, **known))
    paragraph = (
        methods.median_doses(fittings, control_mortality, confidence_level)
        if no_line
        else methods.doses(fittings, heterogeneity, control_mortality, method, confidence_level)
    )
    joined = completed(pd.DataFrame(results), ["sample", "proportion"])
    return Outcome(joined, fittings, method, confidence_level, paragraph, notes)


def potency(
    table: pd.DataFrame,
    *,
    standard: str | None = None,
    variance: str | None = None,
    link: str | None = None,
    heterogeneity: bool = False,
    control_mortality: float | None = None,
    method: str | None = None,
    confidence_level: float = 0.95,
    model: str = "line",
    fixed: Sequence[str] = (),
    equivalence: Sequence[str] = (),
    transform: str = "none",
    omit_blanks: bool = False,
    assigned_potency: float | None = None,
    unit: str = "",
) -> Outcome:
    require.choice(model, "--model", ("line", "slope-ratio", "4pl"))
    method = method or ("profile" if model == "4pl" else "inversion")
    bounds = read_bounds(equivalence)
    if (fixed or bounds) and model != "4pl":
        raise InputError(f"{'--fixed' if fixed else '--equivalence'} needs --model 4pl.")
    if omit_blanks and model != "slope-ratio":
        raise InputError("--omit-blanks needs --model slope-ratio.")
    if unit and assigned_potency is None:
        raise InputError("--unit needs --assigned-potency, since a ratio has no unit.")
    refuse_over("rows in a potency assay", len(table), table.source.iloc[0])
    _check_rows(table)
    names = list(table["sample"][table.x > 0].unique())
    standard = _standard(names) if standard is None else standard
    require.choice(standard, "--standard", names)
    rows, counted = table[table.y.notna()], "n" in table
    design: dict[str, Any] = {
        "blocks": block_factors(rows) or None, "variance": variance, "transform": transform,
    }  # fmt: skip
    assay: Any
    if model != "line" and (counted or link or heterogeneity or control_mortality is not None):
        raise InputError(
            f"--model {model} is for measured responses. Leave out the options for counts, "
            "and leave out a column of group sizes with --n none."
        )
    if model == "4pl":
        assay = fit_parallel(
            rows.x, rows.y, rows["sample"], standard, model=model, fixed=read_fixed(fixed), **design
        )
        parameters = {name: assay.parameters[standard][name] for name in "ABD"}
        parameters |= {f"C of {name}": own["C"] for name, own in assay.parameters.items()}
        checks = _curves_validity(assay, bounds)
    elif model == "slope-ratio":
        assay = fit_slope_ratio(
            rows.x, rows.y, rows["sample"], standard, omit_blanks=omit_blanks, **design
        )
        slopes = {f"slope of {name}": slope for name, slope in assay.slopes.items()}
        parameters, checks = {"intercept": assay.intercept, **slopes}, _fan_validity(assay)
    else:
        for row in rows[(rows.x == 0) & (not counted)].head(1).itertuples():
            raise InputError(
                f"{where(row)} is at dose 0, which has no logarithm; leave it out. If the response "
                "is straight in the dose itself, use --model slope-ratio; if it levels off, "
                "--model 4pl."
            )
        assay = fit_parallel(
            rows.x, rows.y, rows["sample"], standard, n=rows.get("n"), link=link,
            heterogeneity=heterogeneity, control_mortality=control_mortality, **design,
        )  # fmt: skip
        parameters, checks = {"slope": assay.slope}, _validity(assay, counted, heterogeneity)

    asked: dict[str, Any] = {"assigned_potency": assigned_potency, "bounds": bounds}
    asked = {name: value for name, value in asked.items() if value is not None}
    found = []
    for name in (name for name in names if name != standard):
        own = table[table["sample"] == name]
        read = own[own.y.notna()]
        result = assay.potency(name, method, confidence_level, **asked) if len(read) else None
        count = int(read.n.sum()) if counted else len(read)
        found.append(as_row(result, sample=name, n=count, left_out=left_out(own)))
    results = completed(pd.DataFrame(found), ["sample"])
    short = table.y[(table["sample"] == standard) | (table.x == 0)].isna().any()
    results["flags"] = with_flag(results["flags"], "standard left out", short)

    parameters |= {} if counted else {"sigma": assay.sigma}
    fitting = Fitting("", assay, table, parameters, {}, checks, anova=assay.anova())
    if model == "4pl":
        paragraph = methods.parallel_curves(assay, rows, bounds, method, confidence_level)
    else:
        paragraph = methods.potencies(
            assay, rows, link, heterogeneity, control_mortality, method, confidence_level
        )
    if assigned_potency is not None:
        stated = f"{assigned_potency:.10g} {unit}".strip()
        paragraph += f" Each ratio was multiplied by the assigned potency, {stated}."
    return Outcome(results, [fitting], method, confidence_level, paragraph)


def _fan_validity(assay: SlopeRatioFit) -> dict[str, Check]:
    checks = {
        "regression": judged(assay.regression, "Repeat with larger doses.", wanted=True),
        "blanks": judged(assay.blanks, "If the other tests pass, use omit_blanks=True."),
        "intersection": judged(assay.intersection, "One ratio does not describe every dose."),
        "linearity": judged(assay.linearity, "Keep to the doses on the straight part."),
    }
    if details(assay).blanks_omitted and checks["blanks"].status == "warning":
        finding = f"{checks['blanks'].finding} They were left out of the lines."
        checks["blanks"] = replace(checks["blanks"], status="ok", finding=finding)
    return checks


def _curves_validity(assay: ParallelLogisticFit, bounds: Bounds | None) -> dict[str, Check]:
    by_f = judged(
        assay.parallelism,
        "One potency may not describe every dose. If a small difference would not matter, say how "
        "small with --equivalence.",
    )
    checks = {
        "regression": judged(assay.regression, "Repeat with a wider range of doses.", wanted=True),
        "parallelism": by_f,
        "lack of fit": judged(assay.lack_of_fit, "Plot the residuals, and try a --transform."),
    }
    others = assay.preparations[1:]
    if bounds is None:
        for name in others if by_f.status == "warning" and 1 < len(others) < 25 else ():
            test = partial(assay.parallelism, name)
            checks[f"parallelism of {name}"] = judged(
                test, "Run it again without this preparation."
            )
        return checks
    del checks["parallelism"]  # It stays in the analysis of variance.
    for name in others:
        found = assay.equivalence(bounds, name)
        checks[f"equivalence of {name}"] = Check(
            status="ok" if found.passed else "warning",
            finding=f"{'; '.join(found._lines())}.".capitalize(),
            advice="If a ratio lies well within its bounds but its limits do not, add replicates.",
        )
    return checks


def _scale_check(assay: ParallelFit) -> Check | None:
    if not (better := assay.suggest_transform()):
        return None
    scale = TRANSFORMS[better].label.format("response")
    return Check(
        status="warning",
        finding=f"With {scale} as y, the lines pass their tests, and fit clearly better.",
        advice=f"Use transform={better!r}, if other assays of this kind bear it out.",
    )


def _validity(assay: Any, counted: bool, heterogeneity: bool) -> dict[str, Any]:
    tests = {
        "regression": judged(assay.regression, "Repeat with a wider range of doses.", wanted=True),
        "parallelism": judged(assay.parallelism, "One potency does not describe every dose."),
        "linearity": judged(assay.linearity, "Keep to the doses on the straight part."),
    }
    if scale := _scale_check(assay):  # Then the fault lies with no one preparation, or dose.
        first = "Try another scale first."
        return {"scale": scale, **{name: replace(own, advice=first) for name, own in tests.items()}}
    others = [name for name in assay.preparations if name != assay.standard]
    for name in others if tests["parallelism"].status == "warning" and 1 < len(others) < 25 else ():
        tests[f"parallelism of {name}"] = judged(
            partial(assay.parallelism, name),
            "Run it again without this preparation.",
        )
    return tests | (
        {"goodness of fit": judged(assay.goodness_of_fit, _scatter_advice(heterogeneity))}
        if counted
        else {}
    )


def _standard(names: list[str]) -> str:
    likely = [name for name in names if name.casefold() in _STANDARD_NAMES]
    if len(likely) != 1:
        listed = ", ".join(map(repr, names[:20]))
        raise InputError(f"Say which preparation is the standard with --standard: {listed}.")
    return likely[0]


def _check_rows(table: pd.DataFrame) -> None:
    """The estimators check these too, but cannot name the cell."""
    for row in table[table.x < 0].head(1).itertuples():
        raise InputError(f"{where(row)} is at dose {row.x:g}; give doses, and not their logs.")
    if "n" in table:
        wrong = (table.y < 0) | (table.y > table.n) | (table.y % 1 > 0)
        for row in table[wrong].head(1).itertuples():
            raise InputError(
                f"{where(row)} holds {row.y:g}; write how many of the {row.n:g} subjects "
                "responded, and not a share or a percentage."
            )
