import numpy as np
from scipy import stats

import invcal
from tests.support import close


def test_two_groups_differ_exactly_when_a_t_test_says_so():
    first, second = [1.0, 2, 4], [4.0, 5, 7, 8]
    interval = stats.ttest_ind(first, second).confidence_interval()
    result = invcal.duncan_test(first + second, list("aaabbbb"))
    assert result.critical_ranges == close([(interval.high - interval.low) / 2], 1e-6)


def test_a_pair_inside_a_run_that_does_not_differ_is_not_told_apart():
    noise = np.tile([-1.0, 0, 1], 3)
    near, far = invcal.duncan_test(noise, list("pppqqqrrr")).critical_ranges
    gap = (near + far) / 2  # Too much for neighbours, but not for a run of three.
    result = invcal.duncan_test(np.repeat([gap, 1e-6, 0], 3) + noise, list("pppqqqrrr"))
    assert set(result.letters.values()) == {"a"}


def test_groups_far_apart_get_their_own_letters_from_the_top_down():
    result = invcal.duncan_test([1, 2, 31, 32, 11, 12], list("ppqqrr"))
    assert result.letters == {"p": "c", "q": "a", "r": "b"}
