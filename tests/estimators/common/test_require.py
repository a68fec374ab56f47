import numpy as np
import pandas as pd
import pytest

import invcal
from invcal import combine_assays, fit, fit_parallel, fit_quantal
from tests.support import X, Y

CURVE, SINGLES = fit(X, Y), fit(X[::2], Y[::2])
DOSE, RESPONSE, WHICH = [1, 1, 2, 2] * 2, [3, 4, 6, 8, 4, 6, 8, 9], list("SSSSTTTT")
ASSAY = fit_parallel(DOSE, RESPONSE, WHICH)
QUANTAL = fit_quantal([1, 2], 10, [3, 7])

CASES = {
    "y has a missing or infinite value at position 1": lambda: fit([1, 2, 3], [1, np.nan, 3]),
    "x has a missing or infinite": lambda: fit([1, 2, np.inf], [1, 2, 3]),
    "y has a missing": lambda: fit([1, 2, 3], pd.array([1, None, 3], dtype="Float64")),
    "position 2": lambda: fit([1, 2, 3], np.ma.array([1, 2, 3], mask=[0, 0, 1])),
    "must contain only numbers.*n.d.": lambda: fit([1, 2, 3], [1, "n.d.", 3]),
    "dates": lambda: fit(pd.date_range("2020-01-01", periods=3), [1, 2, 4]),
    "x has 3, y has 2": lambda: fit([1, 2, 3], [1, 2]),
    r"shape \(2, 2\)": lambda: fit([1, 2], [[1, 2], [3, 4]]),
    "at least 2 levels": lambda: fit([2, 2, 2], [1, 2, 3]),
    "at least 3": lambda: fit([1, 2], [1, 2]),
    "Every response is 4": lambda: fit([1, 2, 3], [4, 4, 4]),
    "model is 'cubic'": lambda: fit(X, Y, "cubic"),
    "at least 3 levels, but x has 2": lambda: fit([1, 1, 2, 2], [1, 2, 3, 4], "quadratic"),
    "a level other than 0": lambda: fit([0, 0], [1, 2], "origin"),
    "once the 2 blank": lambda: fit([0, 0, 5, 5], [0, 1, 7, 8], weights="1/x"),
    "give at least 5": lambda: fit([1, 2, 3, 4], [1, 2, 4, 4], robust=True),
    "weights is '1/x2'": lambda: fit(X, Y, weights="1/x2"),
    "weights has 0": lambda: fit(X, Y, weights=X),
    "x has 12, weights has 2": lambda: fit(X, Y, weights=[1, 2]),
    "needs amounts above 0": lambda: fit(X - 1, Y, weights="1/x"),
    "one side of zero": lambda: fit(X, Y - 0.4, weights="1/y"),
    "Give reading_weight": lambda: fit(X, Y, weights=X + 1).invert(0.4),
    "says nothing of the unknown's": lambda: fit(X, Y, weights=X + 1).detection_limit(),
    "only one of": lambda: CURVE.invert(0.4, reading_weight=1, reading_variance=1),
    "nothing to pool": lambda: CURVE.invert(0.4, reading_variance=1, variance="pooled"),
    "reading_weight has -1": lambda: CURVE.invert(0.4, reading_weight=-1),
    "3 values for 2 unknown": lambda: CURVE.invert_many([0.4, 0.5], reading_weight=[1, 2, 3]),
    "only for an unweighted": lambda: fit(X, Y, weights="1/x").invert(0.4, "reverse"),
    "involves no reading": lambda: CURVE.band(X, reading_weight=2),
    "rate of error": lambda: CURVE.detection_limit(alpha=0.95),
    "method is 'iso'": lambda: CURVE.detection_limit(method="iso"),
    "k is 0": lambda: CURVE.quantification_limit(k=0),
    "at least 4 levels, but x has 3": lambda: fit(X[:6], Y[:6], "4pl"),
    "at least 5 levels, but x has 4": lambda: fit(X[:8], Y[:8], "5pl"),
    "x has -1": lambda: fit(X - 1, Y, "4pl"),
    "y has -0.09, which has no logarithm": lambda: fit(X, Y - 0.1, "4pl", log_response=True),
    "Sample 'b' has 0": lambda: fit(X, Y, "4pl", None, True).invert_many({"a": 0.4, "b": 0}),
    "unweighted logistic": lambda: fit(X, Y, log_response=True),
    "n_resamples does not apply": lambda: CURVE.invert(0.4, n_resamples=100),
    "variance='pooled' does not apply": lambda: CURVE.invert(0.4, "percentile", variance="pooled"),
    "use at least 40": lambda: CURVE.invert(0.4, "percentile", n_resamples=39),
    "use fewer of either": lambda: CURVE.invert(0.4, "percentile", n_resamples=10**9),
    "rng is 'abc'": lambda: CURVE.invert(0.4, "percentile", rng="abc"),
    "without robust=True": lambda: fit(X, Y, robust=True).invert(0.4, "percentile"),
    "needs replicated standards; use": lambda: SINGLES.invert(
        0.4, "percentile", residuals="replicates"
    ),
    "'lack-of-fit' needs replicated": lambda: SINGLES.invert(0.4, variance="lack-of-fit"),
    "readings is empty": lambda: CURVE.invert([]),
    "readings has a missing": lambda: CURVE.invert([0.4, None]),
    "write 0.95 for 95%": lambda: CURVE.invert(0.4, confidence_level=95),
    "confidence_level is 1;": lambda: CURVE.invert(0.4, confidence_level=1),
    "confidence_level is 0;": lambda: CURVE.invert(0.4, confidence_level=0),
    "confidence_level is nan": lambda: CURVE.invert(0.4, confidence_level=np.nan),
    "method is 'fieller'; choose from 'inversion'": lambda: CURVE.invert(0.4, "fieller"),
    "variance is 'both'": lambda: CURVE.invert(0.4, variance="both"),
    "one exactly known response": lambda: CURVE.invert([0.4, 0.5], mean_response=True),
    "mean_response is 'no'": lambda: CURVE.invert(0.4, mean_response="no"),
    "go together": lambda: CURVE.invert(0.4, adjust="scheffe"),
    "for how many": lambda: CURVE.invert(0.4, n_unknowns=3),
    "n_unknowns is 2.5": lambda: CURVE.invert(0.4, adjust="scheffe", n_unknowns=2.5),
    "its own variance": lambda: CURVE.invert(0.4, "reverse", variance="pooled"),
    "at least 2 for each": lambda: CURVE.invert(0.4, "replicate-by-replicate"),
    "replicated; there are 3 readings": lambda: fit([1, 2, 3], [1, 2, 4]).lack_of_fit(),
    "samples is empty": lambda: CURVE.invert_many({}),
    "For one unknown, use invert": lambda: CURVE.invert_many(0.4),
    "Sample 'b' is empty": lambda: CURVE.invert_many({"a": [0.4], "b": []}),
    "Sample 1 has a missing": lambda: CURVE.invert_many([[0.4, 0.4], [0.5, np.nan]]),
    "'a' appears 2 times": lambda: CURVE.invert_many(pd.Series([0.1, 0.2], ["a", "a"])),
    "sigma is 0": lambda: invcal.plan(X, slope=1, sigma=0),
    "must broadcast": lambda: invcal.plan(X, slope=1, sigma=1, at=[1, 2], replicates=[1, 2, 3]),
    "12 responders out of 10": lambda: fit_quantal([1, 2], 10, [3, 12]),
    "responders has 0.3": lambda: fit_quantal([1, 2], 10, [0.3, 0.7]),
    "n has 0": lambda: fit_quantal([1, 2], [10, 0], [3, 0]),
    "dose has 2, n has 3": lambda: fit_quantal([1, 2], [9, 9, 9], [3, 4]),
    "not their logs": lambda: fit_quantal([-1, 1, 2], 10, [1, 3, 7]),
    "2 different doses": lambda: fit_quantal([0, 2, 2], 10, [0, 3, 7]),
    "link is 'cloglog'": lambda: fit_quantal([1, 2], 10, [3, 7], "cloglog"),
    "control_mortality is 1": lambda: fit_quantal([1, 2], 10, [3, 7], control_mortality=1),
    "falls with dose": lambda: fit_quantal([0, 1, 2, 4], 20, [19, 18, 14, 6]),
    "Every undosed control": lambda: fit_quantal([0, 1, 2], 10, [10, 7, 3]),
    "heterogeneity=True needs more": lambda: fit_quantal([1, 2], 10, [3, 7], heterogeneity=True),
    "goodness-of-fit test needs more": lambda: QUANTAL.goodness_of_fit(),
    "write 0.5 for 50%": lambda: QUANTAL.effective_dose(50),
    "standard is 'S'; choose from 'A', 'B'": lambda: fit_parallel(DOSE, RESPONSE, list("AAAABBBB")),
    "at least 2 dosed preparations": lambda: fit_parallel(DOSE, RESPONSE, ["S"] * 8),
    "no label at position 7": lambda: fit_parallel(DOSE, RESPONSE, [*WHICH[:7], pd.NA]),
    "no logarithm": lambda: fit_parallel([0, *DOSE[1:]], RESPONSE, WHICH),
    "one dose only": lambda: fit_parallel([1] * 8, RESPONSE, WHICH),
    "cannot be told apart": lambda: fit_parallel(DOSE, RESPONSE, WHICH, blocks=WHICH),
    "response has 8, blocks has 2": lambda: fit_parallel(DOSE, RESPONSE, WHICH, blocks=[1, 2]),
    "leave no scatter to judge the lines": lambda: fit_parallel([1, 2, 1], [1, 2, 3], list("SST")),
    "give n too": lambda: fit_parallel(DOSE, RESPONSE, WHICH, link="logit"),
    "given 'T' responded": lambda: fit_parallel(DOSE, [3, 4, 6, 8, 0, 0, 0, 0], WHICH, n=10),
    "preparation is 'S'; choose from 'T'": lambda: ASSAY.potency("S"),
    "3 or more doses": lambda: ASSAY.linearity(),
    "at least 2 assays": lambda: combine_assays([ASSAY.potency()]),
    "with log10_errors": lambda: combine_assays([1.1, 1.2]),
    "log10_errors has 0": lambda: combine_assays([1.1, 1.2], log10_errors=[0.1, 0]),
    "some with replicates": lambda: invcal.duncan_test([1, 2], ["a", "b"]),
    "choose from 'zinc'": lambda: invcal.datasets.load("zink"),
}


@pytest.mark.parametrize("message", CASES)
def test_bad_input_is_refused_in_words(message):
    with pytest.raises(invcal.InputError, match=message):
        CASES[message]()


def test_the_error_is_a_value_error():
    assert issubclass(invcal.InputError, ValueError)


def test_a_misspelt_keyword_is_named_with_the_method_that_was_called():
    with pytest.raises(TypeError, match=r"invert_many.*'seed'"):
        CURVE.invert_many([0.4], seed=1)
    with pytest.raises(TypeError, match=r"detection_limit.*'reading_wieght'"):
        CURVE.detection_limit(reading_wieght=1)
