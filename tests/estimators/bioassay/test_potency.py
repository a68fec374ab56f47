import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.meta_analysis import combine_effects

import invcal
from tests.support import ROOT, assert_rate, close, numbers_of

RATS = invcal.datasets.load("corticotrophin")


def simulated(rng):
    """Three preparations at unequal doses in four blocks, with one response lost."""
    doses = {"S": [1, 2, 4], "T": [1.5, 3, 6, 12], "U": [0.5, 1, 2]}
    rows = [(name, dose, block) for name in doses for dose in doses[name] for block in range(4)]
    data = pd.DataFrame(rows[1:], columns=["preparation", "dose", "block"])
    data["x"] = np.log10(data.dose)
    data["effect"] = data.x + np.log10(data.preparation.map({"S": 1, "T": 0.6, "U": 2}))
    return data.assign(y=rng.normal(20 * data.effect + 3 * data.block, 2))


DATA = simulated(np.random.default_rng(6))
MEASURED = invcal.fit_parallel(DATA.dose, DATA.y, DATA.preparation, blocks=DATA.block)


def test_corticotrophin_matches_the_pharmacopoeia():
    # Example 5.1.1 of the European Pharmacopoeia, 5th edition; seen at second hand.
    pair = RATS[RATS.preparation != "U"]
    assay = invcal.fit_parallel(pair.relative_dose, pair.response, pair.preparation, standard="S")
    assert assay.sigma**2 == pytest.approx(738.536, abs=5e-4)
    result = assay.potency("T")
    assert [float(f"{value:.6g}") for value in numbers_of(result)] == [1.11181, 0.824973, 1.51357]
    assert result.flags == ()


def test_preparation_u_is_not_parallel():
    assay = invcal.fit_parallel(RATS.relative_dose, RATS.response, RATS.preparation)
    assert assay.parallelism().p_value == pytest.approx(0.007, abs=5e-4)
    assert assay.parallelism("U").p_value < 0.01 < 0.5 < assay.parallelism("T").p_value
    assert "not parallel" in assay.potency("U").flags


def test_the_tests_match_statsmodels_on_an_unbalanced_blocked_assay():
    terms = ["preparation", "preparation + x", "preparation * x"]
    data = DATA.assign(treatment=DATA.preparation + DATA.dose.astype(str))
    models = [smf.ols(f"y ~ C(block) + {term}", data).fit() for term in (*terms, "treatment")]
    theirs = sm.stats.anova_lm(*models)["F"][1:]
    ours = [MEASURED.regression(), MEASURED.parallelism(), MEASURED.linearity()]
    assert [test.statistic for test in ours] == close(list(theirs))
    assert (MEASURED.slope, MEASURED.sigma**2) == close((models[1].params["x"], models[3].scale))
    at_one = pd.DataFrame({"preparation": "T", "x": 0.0, "block": range(4)})
    assert MEASURED.intercepts["T"] == close(models[1].predict(at_one).mean())


def test_at_each_limit_the_equivalent_doses_just_differ():
    assay = invcal.fit_parallel(
        DATA.dose, DATA.y, DATA.preparation, blocks=DATA.block, variance="residual"
    )
    result = assay.potency("T", confidence_level=0.9)
    for limit in (result.low, result.high):
        moved = DATA.assign(x=DATA.x + np.log10(limit) * (DATA.preparation == "T"))
        model = smf.ols("y ~ C(block) + preparation + x", moved).fit()
        assert model.pvalues["preparation[T.T]"] == close(0.1)


@given(st.integers(-12, 12), st.integers(-12, 12), st.sampled_from([1, -1]))
def test_potency_ignores_units_and_inverts_when_roles_swap(dose_power, y_power, sign):
    dose, y = DATA.dose * 10.0**dose_power, sign * DATA.y * 10.0**y_power
    swapped = invcal.fit_parallel(dose, y, DATA.preparation, "T", blocks=DATA.block).potency("S")
    expected = MEASURED.potency("T")
    assert [1 / swapped.estimate, 1 / swapped.high, 1 / swapped.low] == close(numbers_of(expected))
    assert swapped.flags == expected.flags


def test_curved_lines_and_doses_that_do_not_overlap_are_flagged():
    def flags(y):
        return (
            invcal.fit_parallel(DATA.dose, y, DATA.preparation, blocks=DATA.block)
            .potency("T")
            .flags
        )

    assert "lack of fit" in flags(DATA.y + 60 * DATA.effect**2)
    assert "extrapolation" in flags(DATA.y + 40 * (DATA.preparation == "T"))
    assert "extrapolation" not in flags(DATA.y)


def test_without_replicates_the_residual_variance_serves():
    once = DATA[DATA.block == 1]
    assert invcal.fit_parallel(once.dose, once.y, once.preparation).df == len(once) - 4


def test_measured_potency_covers():
    rng, held = np.random.default_rng(7), []
    mean = (20 * DATA.effect + 3 * DATA.block).to_numpy()
    for _ in range(1500):
        assay = invcal.fit_parallel(
            DATA.dose, rng.normal(mean, 6), DATA.preparation, blocks=DATA.block
        )
        held.append(0.6 in assay.potency("T", confidence_level=0.9))
    assert_rate(held, 0.9)


def counts(rng, n=15):
    return rng.binomial(n, stats.norm.cdf(2.5 * (DATA.effect - 0.3) + 0.1 * DATA.block))


def test_quantal_potency_matches_statsmodels():
    data = DATA.assign(r=counts(np.random.default_rng(8)))
    data["others"] = 15 - data.r
    family = sm.families.Binomial(sm.families.links.Probit())

    def model(terms, frame=data):
        return smf.glm(f"r + others ~ C(block) + {terms}", frame, family=family).fit(tol=1e-14)

    assay = invcal.fit_parallel(data.dose, data.r, data.preparation, n=15, blocks=data.block)
    parallel = model("preparation + x")
    result = assay.potency("U")
    log_potency = parallel.params["preparation[T.U]"] / parallel.params["x"]
    assert np.log10(result.estimate) == close(log_potency, 1e-6)
    extra = parallel.deviance - model("preparation * x").deviance
    assert assay.parallelism().statistic == close(extra, 1e-6)
    assert assay.goodness_of_fit().statistic == close(parallel.pearson_chi2, 1e-6)
    for limit in (result.low, result.high):
        moved = data.assign(x=data.x + np.log10(limit) * (data.preparation == "U"))
        assert model("preparation + x", moved).pvalues["preparation[T.U]"] == close(0.05, 1e-5)


def test_quantal_potency_covers():
    rng, dose, which = np.random.default_rng(9), np.tile([1, 2, 4], 2), list("SSSTTT")
    chances = stats.norm.cdf(2.5 * np.log10(dose * np.repeat([1, 1.3], 3) / 2))
    assays = (invcal.fit_parallel(dose, rng.binomial(30, chances), which, n=30) for _ in range(400))
    assert_rate([1.3 in assay.potency(confidence_level=0.9) for assay in assays], 0.9)


def test_one_steep_preparation_borrows_the_common_slope():
    assay = invcal.fit_parallel([1, 2, 4] * 2, [2, 5, 8, 0, 10, 10], list("SSSTTT"), n=10)
    assert assay.potency().shape == "interval"
    assert assay.parallelism().p_value < 0.05


def test_controls_and_heterogeneity_serve_a_quantal_assay():
    dose, which = [0, *[1, 2, 4, 8] * 2], ["none", *"SSSSTTTT"]
    responders = [8, 10, 25, 24, 38, 18, 20, 36, 39]
    plain = invcal.fit_parallel(dose, responders, which, n=40)
    ignored = invcal.fit_parallel(dose, responders, which, n=40, control_mortality=0)
    widened = invcal.fit_parallel(dose, responders, which, n=40, heterogeneity=True)
    assert plain.preparations == ("S", "T")
    assert plain.slope > ignored.slope
    assert widened.sigma > 1
    assert widened.parallelism().df == (1, 4)


def test_heterogeneity_does_not_hide_a_difference_in_slope():
    table = pd.read_csv(ROOT / "tests/field/bioassays/counts-not-parallel.csv")

    def fitted(rows, **options):
        return invcal.fit_parallel(rows.dose, rows.dead, rows.preparation, n=100, **options)

    plain, allowed = fitted(table), fitted(table, heterogeneity=True)
    assert (allowed.sigma, allowed.df) == (1, 4)  # The separate lines fit closely.
    assert allowed.parallelism().statistic == close(plain.parallelism().statistic)
    assert "not parallel" in allowed.potency().flags
    # With two doses each, the only misfit is the difference in slope.
    ends = table[table.dose.isin([1, 8])]
    assert fitted(ends, heterogeneity=True).parallelism() == fitted(ends).parallelism()
    assert fitted(ends, heterogeneity=True).sigma ** 2 == close(
        fitted(ends).goodness_of_fit().statistic
    )


POTENCIES, ERRORS = np.array([1.05, 0.8, 1.3, 1.1]), np.array([0.03, 0.04, 0.03, 0.05])


def test_combination_matches_a_fixed_effect_meta_analysis():
    theirs = combine_effects(np.log10(POTENCIES), ERRORS**2)
    ours = invcal.combine_assays(POTENCIES, log10_errors=ERRORS)
    assert np.log10(numbers_of(ours.potency)) == close(
        [theirs.mean_effect_fe, *theirs.conf_int()[0]]
    )
    assert ours.homogeneity.p_value == close(theirs.test_homogeneity().pvalue)
    assert ours.potency.flags == ("assays disagree",)
    widened = invcal.combine_assays(POTENCIES, log10_errors=ERRORS, heterogeneity=True).potency
    assert np.log10([widened.low, widened.high]) == close(theirs.conf_int(use_t=True)[2])


def test_combining_copies_of_an_assay_shrinks_its_error_and_keeps_its_flags():
    one = invcal.fit_parallel(RATS.relative_dose, RATS.response, RATS.preparation).potency("U")
    four = invcal.combine_assays([one] * 4, known_weights=True).potency
    assert (four.estimate, four.standard_error) == close((one.estimate, one.standard_error / 2))
    assert (four.df, four.flags) == (4 * one.df, one.flags)


@pytest.mark.parametrize("df", [8, 30])
def test_allowing_for_estimated_weights_restores_the_coverage_of_small_assays(df):
    rng, held = np.random.default_rng(11), []
    for _ in range(2500):
        potencies, errors = 10 ** rng.normal(0, 0.03, 4), 0.03 * np.sqrt(rng.chisquare(df, 4) / df)
        held.append(1 in invcal.combine_assays(potencies, log10_errors=errors, df=df).potency)
    assert_rate(held, 0.95)


def test_combined_assays_cover():
    rng, dose, which = np.random.default_rng(10), np.tile([1, 4], 20), np.repeat(["S", "T"], 20)
    mean = 135 * np.log10(dose * np.where(which == "T", 1.1, 1))

    def assays():
        return [invcal.fit_parallel(dose, rng.normal(mean, 27), which).potency() for _ in range(3)]

    held = [
        1.1 in invcal.combine_assays(assays(), confidence_level=0.9).potency for _ in range(800)
    ]
    assert_rate(held, 0.9)


def test_a_combination_keeps_a_status_that_has_no_flag():
    dose = np.repeat([0, 0.1, 0.3, 1, 3, 10, 30, 100], 3)  # Simulated, with one outlier in each.
    doses = []
    for seed in range(2):
        response = 1 / (1 + dose / 3) + np.random.default_rng(seed).normal(0, 0.01, len(dose))
        response[10] += 0.1
        doses.append(invcal.fit(dose, response, "4pl").effective_dose())
    assert [(each.status, each.flags) for each in doses] == [("check", ())] * 2
    combined = invcal.combine_assays(doses)
    assert (combined.potency.status, combined.potency.flags) == ("check", ())
    assert "status: check" in str(combined)
