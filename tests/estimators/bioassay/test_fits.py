"""What all the assays' fits have alike: parameters, predictions, diagnostics and a summary."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

import invcal
from invcal._estimators.common.messages import Either, Option, parts_of

RATS = invcal.datasets.load("corticotrophin")
TUBES = invcal.datasets.load("pantothenic-acid")
PLANTS = invcal.datasets.load("mustard")
# Made-up counts.
COUNTS = pd.DataFrame(
    {"dose": [1, 2, 4, 8] * 2, "r": [2, 12, 9, 19, 5, 9, 18, 17], "label": list("SSSSTTTT")}
)


def rats(labels=RATS.preparation, **options):
    return invcal.fit_parallel(RATS.relative_dose, RATS.response, labels, **options)


def tubes(**options):
    return invcal.fit_slope_ratio(TUBES.dose, TUBES.response, TUBES.preparation, **options)


def plants(**options):
    return invcal.fit_parallel(
        PLANTS.dose, PLANTS.dry_matter, PLANTS.herbicide, "glyphosate", model="4pl", **options
    )


def counts(**options):
    return invcal.fit_parallel(COUNTS.dose, COUNTS.r, COUNTS.label, n=20, **options)


def quantal(**options):
    return invcal.fit_quantal(COUNTS.dose[:4], 20, COUNTS.r[:4], **options)


def assert_same_parameters(fit, theirs, rtol=1e-9):
    assert_allclose(list(fit.parameters.values()), theirs.params, rtol=rtol)
    assert_allclose(list(fit.standard_errors.values()), theirs.bse, rtol=rtol)
    assert list(fit.standard_errors) == list(fit.parameters)


def test_parallel_lines_in_blocks_have_the_parameters_of_statsmodels():
    plate = invcal.datasets.load("nystatin").iloc[1:]  # Unbalanced.
    fit = invcal.fit_parallel(
        plate.dose, plate.response, plate.preparation, blocks=plate.row, variance="residual"
    )
    theirs = smf.ols("response ~ 0 + preparation + C(row, Sum) + np.log10(dose)", plate).fit()
    names = {f"intercept of {name}": f"preparation[{name}]" for name in "ST"}
    for ours, name in {**names, "slope": "np.log10(dose)"}.items():
        assert fit.parameters[ours] == pytest.approx(theirs.params[name])
        assert fit.standard_errors[ours] == pytest.approx(theirs.bse[name])
    every_block = pd.DataFrame({"row": plate.row.unique(), "preparation": "T", "dose": 3.0})
    assert fit.predict(3, "T") == pytest.approx(theirs.predict(every_block).mean())


@pytest.mark.parametrize("heterogeneity", [False, True])
def test_parallel_logit_lines_have_the_parameters_of_statsmodels(heterogeneity):
    fit = counts(link="logit", heterogeneity=heterogeneity)
    design = np.column_stack([COUNTS.label == "S", COUNTS.label == "T", np.log10(COUNTS.dose)])
    outcomes = np.column_stack([COUNTS.r, 20 - COUNTS.r])
    model = sm.GLM(outcomes, design, family=sm.families.Binomial())
    separate = np.column_stack([design, design[:, 1] * design[:, 2]])
    chi_squared = sm.GLM(outcomes, separate, family=sm.families.Binomial()).fit().pearson_chi2
    factor = chi_squared / 4 if heterogeneity else 1.0
    theirs = model.fit(scale=float(factor), tol=1e-13)
    assert_same_parameters(fit, theirs, rtol=1e-6)
    assert_allclose(fit.predict([1, 2, 4, 8], "T"), theirs.fittedvalues[4:], rtol=1e-6)
    scatter = fit.summary().scatter
    assert scatter["Deviance"] == pytest.approx((theirs.deviance, theirs.df_resid))
    assert scatter.get("Heterogeneity factor", (1, 4)) == pytest.approx((factor, 4))


def test_parallel_lines_for_counts_predict_the_control_mortality_at_dose_zero():
    assert counts(control_mortality=0.05).predict(0, "S") == pytest.approx(0.05)


@pytest.mark.parametrize("omit_blanks", [False, True])
def test_slope_ratio_lines_have_the_parameters_of_statsmodels(omit_blanks):
    fit = tubes(variance="residual", omit_blanks=omit_blanks)
    columns = [TUBES.dose * (TUBES.preparation == name) for name in fit.preparations]
    design = sm.add_constant(np.column_stack(columns))
    used = (TUBES.dose > 0) | (not omit_blanks)
    theirs = sm.OLS(TUBES.response[used], design[used]).fit()
    # Blanks that are left out of the lines still count towards sigma.
    assert_same_parameters(
        fit, theirs.model.fit(cov_type="fixed scale", cov_kwds={"scale": fit.sigma**2})
    )
    own = (TUBES.preparation == "U2") & (TUBES.dose > 0)
    assert_allclose(fit.predict(TUBES.dose[own], "U2"), theirs.fittedvalues[own[used]])


def test_parallel_curves_have_the_standard_errors_of_scipy():
    def curves(dose, a, b, d, standard, test):
        c = np.where(PLANTS.herbicide == "glyphosate", standard, test)
        return d + (a - d) / (1 + (dose / c) ** b)

    fit = plants(variance="residual")
    found, covariance = curve_fit(curves, PLANTS.dose, PLANTS.dry_matter, [4, 3, 1, 60, 30])
    summary = fit.summary()
    assert_allclose(list(summary.parameters.values()), found, rtol=1e-3)
    assert_allclose(list(summary.standard_errors.values()), np.diag(covariance) ** 0.5, rtol=1e-3)
    assert fit.standard_errors["bentazone"]["C"] == summary.standard_errors["C of bentazone"]


def test_a_fixed_parameter_has_no_standard_error():
    fit = plants(fixed={"B": 3})
    assert fit.standard_errors["bentazone"]["B"] == 0
    assert list(fit.summary().standard_errors) == ["A", "D", "C of glyphosate", "C of bentazone"]


@pytest.mark.parametrize(
    ("make", "names"),
    [
        (rats, ["regression", "parallelism", "linearity", "parallelism of T", "parallelism of U"]),
        (counts, ["regression", "parallelism", "linearity", "goodness of fit"]),
        (tubes, ["regression", "blanks", "intersection", "linearity"]),
        (plants, ["regression", "parallelism", "lack of fit"]),
        (quantal, ["goodness of fit"]),
    ],
)
def test_diagnostics_and_summary_report_the_fits_own_tests(make, names):
    fit = pickle.loads(pickle.dumps(make()))
    checks, summary = fit.diagnostics(), fit.summary()
    assert isinstance(checks, invcal.Diagnostics)
    assert list(checks) == list(summary.p_values) == names
    for name, check in checks.items():
        if check.status == "not tested":
            continue
        whose = name.split()[2:] if name.startswith("parallelism of") else []
        test = getattr(fit, "parallelism" if whose else name.replace(" ", "_"))(*whose)
        assert check.p_value == summary.p_values[name] == test.p_value
        assert str(test) == f"{test.name}: {check.finding[:-1]}"
        assert (check.status == "ok") == ((test.p_value < 0.05) == (name == "regression"))


def test_a_summary_says_where_its_scatter_comes_from():
    for variance, source in [(None, "among replicates"), ("residual", "about the lines")]:
        fit = rats(variance=variance, transform="log")
        summary = fit.summary()
        assert summary.scatter == {f"Standard deviation {source}": (fit.sigma, fit.df)}
        assert str(summary).startswith("Parallel lines for the ln(response), fitted to 60 readings")


def test_one_preparations_parallelism_is_tested_on_the_scale_of_the_fit():
    by_hand = invcal.fit_parallel(RATS.relative_dose, np.log(RATS.response), RATS.preparation)
    assert rats(transform="log").parallelism("U") == by_hand.parallelism("U")


def test_bounds_replace_the_test_of_parallelism():
    assert list(plants().diagnostics((0.8, 1.25))) == [
        "regression",
        "lack of fit",
        "equivalence of bentazone",
    ]
    assert plants().diagnostics((0.8, 1.25)).warnings == ("equivalence of bentazone",)
    assert plants().diagnostics((0.2, 5)).warnings == ()


def test_advice_keeps_the_options_that_it_names():
    (option,) = (
        part
        for part in parts_of(quantal().diagnostics()["goodness of fit"].advice)
        if isinstance(part, Option)
    )
    assert str(option) == "heterogeneity=True"
    advice = plants().diagnostics()["parallelism"].advice
    assert Either("bounds", "--equivalence") in parts_of(advice)


def test_a_preparations_label_stays_text_in_the_diagnostics():
    checks = rats(RATS.preparation.replace("U", "<b>U</b>")).diagnostics()
    assert "Parallelism of <b>U</b> (warning)" in repr(checks)
    assert "Parallelism of &lt;b&gt;U&lt;/b&gt;" in checks._repr_html_()


def test_duplicate_blanks_alone_do_not_give_a_slope_ratio_its_variance():
    dose = [0, 0, 1, 2, 3, 4, 1, 2, 3, 4]
    response = [10, 10.01, 12.3, 13.6, 16.4, 17.8, 11.2, 13.3, 14.2, 16.3]  # Made up.
    default, residual, replicates = (
        invcal.fit_slope_ratio(dose, response, list("SSSSSSTTTT"), variance=variance)
        for variance in (None, "residual", "replicates")
    )
    assert (default.df, replicates.df) == (7, 1)
    assert default.potency() == residual.potency()


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA])
@pytest.mark.parametrize(
    ("fit", "options"),
    [
        (invcal.fit_parallel, {"n": 20}),
        (invcal.fit_parallel, {"model": "4pl"}),
        (invcal.fit_slope_ratio, {}),
    ],
)
def test_a_control_needs_no_label_in_any_assay(fit, options, missing):
    dose, response = [0, *COUNTS.dose], [1, *COUNTS.r]
    unlabelled, labelled = (
        fit(dose, response, [label, *COUNTS.label], **options) for label in (missing, "control")
    )
    assert unlabelled.parameters == labelled.parameters
    with pytest.raises(invcal.InputError, match="preparation has no label at position 1 "):
        fit(dose, response, ["S", missing, *COUNTS.label[1:]], **options)
