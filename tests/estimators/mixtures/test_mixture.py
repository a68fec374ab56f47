import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import invcal
from invcal.papers import jones, recorded_study
from tests.support import ROOT, assert_rate, close, logistic, numbers_of

STANDARDS, READINGS = jones.simulate_mixture({"even": (1, 1), "pure": (2, 0)}, rng=46)
AMOUNTS = STANDARDS[["atrazine", "simazine"]]
ASSAY = invcal.fit_mixture(AMOUNTS, STANDARDS.response, STANDARDS.antibody)
SEEN = np.where(STANDARDS.antibody == "first", STANDARDS.atrazine, STANDARDS.simazine)
SPECIFIC = logistic(SEEN) * np.random.default_rng(0).lognormal(0, 0.05, len(SEEN))


def equation_14(x1, x2, top, bottom, b1, c1, b2, c2):
    b = np.sqrt(b1 * b2)
    return bottom + (top - bottom) / (1 + ((x1 / c1) ** (b1 / b) + (x2 / c2) ** (b2 / b)) ** b)


def responses_to(*amounts):
    return ASSAY.predict(dict(zip(ASSAY.analytes, amounts, strict=True)))


def fitted(antibody):
    one, other = ASSAY.parameters[antibody].values()
    return [one["A"], one["D"], one["B"], one["C"], other["B"], other["C"]]


@pytest.mark.parametrize("antibody", ["first", "second"])
def test_the_joint_fit_matches_scipy(antibody):
    plate = STANDARDS[STANDARDS.antibody == antibody]
    theirs = optimize.least_squares(
        lambda p: np.log(equation_14(plate.atrazine, plate.simazine, *p) / plate.response),
        [0.6, 0.02, 1, 1, 1, 1],
        jac="3-point",
        bounds=(1e-3, 10),
        **dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15),
    )
    assert fitted(antibody) == close(theirs.x, 1e-6)
    assert ASSAY.sigma[antibody] == close(np.sqrt(2 * theirs.cost / 42))
    assert responses_to(0.7, 2)[antibody] == close(equation_14(0.7, 2, *fitted(antibody)))


@pytest.mark.parametrize("truth", [(1, 1), (0.3, 2), (4, 0.5), (0.1, 0.1)])
def test_exact_responses_give_back_their_mixture(truth):
    result = ASSAY.invert(responses_to(*truth), n_resamples=100, rng=0)
    assert [result[name].estimate for name in ASSAY.analytes] == close(truth, 1e-8)
    assert result.total.estimate == close(sum(truth), 1e-8)


@pytest.mark.parametrize(("present", "nudge"), [(0, 1.15), (1, 0.85)])
def test_an_impossible_pair_gets_the_nearest_single_analyte(present, nudge):
    axis = np.eye(2)[present]
    readings = responses_to(*2 * axis)
    readings["second"] = readings["second"] * nudge

    def misfit(amount):
        responses = responses_to(*amount * axis)
        return sum((np.log(responses[k] / readings[k]) / ASSAY.sigma[k]) ** 2 for k in readings)

    best = optimize.minimize_scalar(misfit, bounds=(0.1, 10), options={"xatol": 1e-10}).x
    result = ASSAY.invert(readings, rng=0)
    assert [result[name].estimate for name in ASSAY.analytes] == close(best * axis, 1e-6)
    assert "near an axis" in result["atrazine"].flags


def test_the_cloud_is_long_and_thin_so_the_total_is_better_known():
    result = ASSAY.invert_many(READINGS, rng=1)["even"]
    one, other = (result[name].draws for name in ASSAY.analytes)
    assert min(one.min(), other.min()) >= 0
    assert np.corrcoef(one, other)[0, 1] < -0.8
    assert result.total.draws == close(one + other)
    # How much better depends on the plate, so the factor is judged over the recorded 500.
    lengths = (
        recorded_study("jones-mixtures").query("simazine == 1").set_index("method").mean_length
    )
    assert lengths["total"] < lengths["atrazine"] / 2


def test_the_answer_follows_the_units_and_ignores_the_batch_size():
    scaled = invcal.fit_mixture(AMOUNTS * 1e-9, STANDARDS.response, STANDARDS.antibody)
    ours = scaled.invert(READINGS["pure"], n_resamples=200, rng=2, batch=13).total
    plain = ASSAY.invert(READINGS["pure"], n_resamples=200, rng=2).total
    assert np.multiply(numbers_of(ours), 1e9) == close(numbers_of(plain), 1e-6)


def test_readings_beyond_the_asymptotes_get_one_sided_limits():
    samples = {"blank": {"first": 0.9, "second": 1.2}, "full": {"first": 0.001, "second": 0.001}}
    blank, full = (result.total for result in ASSAY.invert_many(samples, rng=3).values())
    assert (blank.estimate, blank.low, blank.flags) == (0, 0, ("below range",))
    assert 0 < blank.high < 1
    assert (full.estimate, full.high) == (np.inf, np.inf)
    assert "above range" in full.flags
    assert 10 < full.low < np.inf


@pytest.mark.parametrize(
    ("message", "change"),
    [
        ("2 columns", {"amounts": AMOUNTS.to_numpy()}),
        ("one analyte or neither", {"amounts": AMOUNTS + 1}),
        ("at least 4 levels", {"amounts": AMOUNTS.clip(upper=1)}),
        ("One antibody needs a clear curve for both", {"response": SPECIFIC}),
        ("exactly 2 antibodies", {"antibody": ["one"] * len(AMOUNTS)}),
        ("response has -", {"response": STANDARDS.response - 0.1}),
    ],
)
def test_bad_standards_are_refused_in_words(message, change):
    given = {"amounts": AMOUNTS, "response": STANDARDS.response, "antibody": STANDARDS.antibody}
    with pytest.raises(invcal.InputError, match=message):
        invcal.fit_mixture(**given | change)


@pytest.mark.parametrize("pair", [(0.4, 0.05), (0.6, 0.2), (0.001, 0.2)])
def test_readings_that_no_mixture_gives_are_flagged(pair):
    total = ASSAY.invert({"first": [pair[0]] * 3, "second": [pair[1]] * 3}, rng=4)["total"]
    assert "no mixture fits" in total.flags
    assert total.estimate in total


def test_slips_in_readings_and_standards_are_flagged():
    assert ASSAY.invert(READINGS["even"], rng=5).total.flags == ()
    slipped = READINGS["even"] | {"first": [0.15, 0.16, 1.5]}
    assert "readings disagree" in ASSAY.invert(slipped, rng=5).total.flags
    doubled = STANDARDS.response * np.where(STANDARDS.atrazine == 3, 1.5, 1)
    assay = invcal.fit_mixture(AMOUNTS, doubled, STANDARDS.antibody)
    assert "lack of fit" in assay.invert(READINGS["even"], rng=5).total.flags


def test_a_sample_needs_both_antibodies():
    with pytest.raises(invcal.InputError, match="'first' and 'second'"):
        ASSAY.invert({"first": [0.2]})


@pytest.mark.parametrize("antibody", ["first", "second"])
def test_the_standard_errors_match_scipy(antibody):
    plate = STANDARDS[STANDARDS.antibody == antibody]
    _, covariance = optimize.curve_fit(
        lambda _, *p: np.log(equation_14(plate.atrazine, plate.simazine, *p)),
        None,
        np.log(plate.response),
        fitted(antibody),
    )
    one, other = ASSAY.standard_errors[antibody].values()
    ours = [one["A"], one["D"], one["B"], one["C"], other["B"], other["C"]]
    assert ours == close(np.sqrt(np.diag(covariance)), 1e-4)
    summary = ASSAY.summary()
    assert summary.standard_errors[f"{antibody}: C of simazine"] == other["C"]
    scatter = summary.scatter[f"{antibody}: standard deviation of a log response"]
    assert scatter == (ASSAY.sigma[antibody], len(plate) - 6)


def test_the_diagnostics_name_the_antibody_whose_curves_do_not_fit():
    assert ASSAY.diagnostics().warnings == ()
    second = STANDARDS.antibody == "second"
    spoilt = second & (STANDARDS.atrazine == np.unique(STANDARDS.atrazine)[3])
    response = STANDARDS.response * np.where(spoilt, 1.5, 1)
    assay = invcal.fit_mixture(AMOUNTS, response, STANDARDS.antibody)
    check = assay.diagnostics()["lack of fit"]
    assert check.status == "warning"
    assert "antibody second" in check.finding

    logs = np.log(response[second])
    means = logs.groupby([AMOUNTS.atrazine[second], AMOUNTS.simazine[second]]).transform("mean")
    curves = np.log(assay.predict(dict(AMOUNTS[second]))["second"])
    levels = len(AMOUNTS[second].drop_duplicates())
    df = levels - 6, len(logs) - levels
    f = np.sum((means - curves) ** 2) / df[0] / (np.sum((logs - means) ** 2) / df[1])
    assert np.log(check.p_value) == close(stats.f.logsf(f, *df), 1e-6)
    assert assay.summary().p_values["second: lack of fit"] == check.p_value


def test_a_printed_mixture_shows_any_status_but_ok():
    sound = ASSAY.invert(READINGS["even"], n_resamples=199, rng=0)
    beyond = ASSAY.invert({"first": [0.001] * 2, "second": [0.001] * 2}, n_resamples=199, rng=0)
    assert "status" not in str(sound)
    assert str(beyond).splitlines()[-1].endswith("; status: out of range")


ONE_SPECIFIC = pd.read_csv(ROOT / "tests/field/bioassays/mixture-one-specific.csv")


def invented(antibody, a, b, cross_reaction):
    """The broad antibody sees b a third as well as a."""
    load = (a + b * np.where(antibody == "broad", 1 / 3, cross_reaction)) / 10
    return 2 - 1.9 / (1 + load)


@pytest.mark.parametrize("order", [1, -1])
def test_one_specific_antibody_and_one_broad_one_give_both_analytes(order):
    table = ONE_SPECIFIC[::order]
    assay = invcal.fit_mixture(table[["a", "b"][::order]], table.response, table.antibody)
    readings = {name: [invented(name, 3, 10, 1 / 2000)] * 2 for name in ("broad", "specific")}
    found = assay.invert(readings, n_resamples=199, rng=0)
    assert [found["a"].estimate, found["b"].estimate] == pytest.approx([3, 10], rel=0.1)
    assert 3 in found["a"] and 10 in found["b"] and found.total.status == "ok"


def test_the_limits_cover_when_an_antibody_has_no_cross_reaction_at_all():
    table, rng, covered = ONE_SPECIFIC, np.random.default_rng(0), []
    for _ in range(60):
        response = invented(table.antibody, table.a, table.b, 0) * rng.lognormal(
            0, 0.03, len(table)
        )
        assay = invcal.fit_mixture(table[["a", "b"]], response, table.antibody)
        readings = {k: invented(k, 3, 10, 0) * rng.lognormal(0, 0.03, 2) for k in assay.sigma}
        found = assay.invert(readings, n_resamples=199, rng=rng)
        covered.append([3 in found["a"], 10 in found["b"]])
    for own in np.transpose(covered):
        assert_rate(own, 0.95)


def test_a_strong_response_with_no_levels_on_its_steep_part_is_refused():
    table = ONE_SPECIFIC
    response = invented(table.antibody, table.a, table.b, 1e4)
    response *= np.random.default_rng(0).lognormal(0, 0.03, len(table))
    with pytest.raises(invcal.InputError, match="'specific' needs a clear curve"):
        invcal.fit_mixture(table[["a", "b"]], response, table.antibody)
