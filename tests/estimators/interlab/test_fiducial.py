"""Algorithm 1 of Sahu et al., against the paper's equations written out reading by reading."""

import numpy as np
import pytest
from scipy import optimize, stats

import invcal
from invcal._estimators.interlab.fiducial import (
    Equations,
    Fiducial,
    Squares,
    deviates,
    lines_given,
    mode,
    shortest_interval,
    solve,
)
from invcal.papers import sahu
from invcal.papers.sahu._recipes import DESIGNS, SCENARIOS
from tests.support import close, numbers_of

COPPER, SAMPLES = sahu.hold_out(sahu.simulate("copper-like", 1))
EVERY = DESIGNS | SCENARIOS


def both_sides(y, x, lab):
    """The sums of squares of equations 6 and 7."""
    scaled = y / np.where(x > 0, x, 1)

    def about_cell_means(chosen, cell):
        centre = np.mean([scaled[chosen & (cell == k)].mean() for k in set(cell[chosen])])
        return np.sum((scaled[chosen] - centre) ** 2)

    by_lab = sum(about_cell_means((lab == i) & (x > 0), x) for i in set(lab))
    return np.array([by_lab, sum(about_cell_means(x == level, lab) for level in set(x))])


def literal_draws(name, size):
    """For each draw: our answers, and the paper's own formulas as functions of flat arrays."""
    rng, design = np.random.default_rng(3), EVERY[name]
    table = design.model.simulate(design.standards, 1, rng)
    eta, epsilon = deviates(table, size, rng)
    intercept, slope, sigma = lines_given(table, np.array(0.1), eta, epsilon)
    squares = Squares(table)
    roots = np.transpose(
        solve(squares, Equations.of(squares, intercept, slope, eta, epsilon.copy()))
    )
    k, _, lab, level = np.nonzero(table.present)
    x, y = table.x[0, 0, level], table.values[table.present]
    for d in range(size):
        ours = intercept[:, 0, d], slope[:, 0, d], sigma[d], roots[d]
        yield ours, (x, y, lab, eta[k, lab, level - 1, d], epsilon[k, lab, level, d])


def misses(sigmas, ours, flat):
    (x, y, lab, eta, epsilon), (intercept, slope, _, _) = flat, ours
    made = intercept[lab] + slope[lab] * x * np.exp(sigmas[0] * eta) + sigmas[1] * epsilon
    return both_sides(made, x, lab) / both_sides(y, x, lab) - 1


def test_the_lines_solve_equations_3_and_5_in_an_unbalanced_design():
    for (intercept, slope, sigma, _), (x, y, lab, eta, epsilon) in literal_draws("unbalanced", 5):
        blanks = [(lab == i) & (x == 0) for i in range(3)]
        squares = [sum(b.sum() * values[b].var() for b in blanks) for values in (y, epsilon)]
        assert sigma == close(np.sqrt(squares[0] / squares[1]))
        rest = y - sigma * epsilon - slope[lab] * x * np.exp(0.1 * eta)
        for i, blank in enumerate(blanks):
            above = (lab == i) & (x > 0)
            assert rest[lab == i].mean() == close(rest[blank].mean())
            assert intercept[i] == close(np.average(rest[above], weights=1 / x[above]))


@pytest.mark.parametrize("name", ["2.A", "unbalanced", "copper-like", "one laboratory"])
def test_each_root_solves_equations_6_and_7_and_scipy_finds_few_more(name):
    solved = overlooked = 0
    for ours, flat in literal_draws(name, 100):
        if np.isfinite(ours[-1]).all():
            solved += 1
            assert np.abs(misses(ours[-1], ours, flat)).max() < 2e-6
            assert min(ours[-1]) >= 0
        else:
            found = optimize.fsolve(misses, [0.1, ours[2]], (ours, flat), full_output=True)[0]
            overlooked += min(found) >= 0 and np.abs(misses(found, ours, flat)).max() < 1e-6
    assert solved >= 10
    assert overlooked <= 5


def test_the_shortest_interval_and_the_mode_of_a_gamma():
    law = stats.gamma(4)
    draws = law.ppf((np.arange(200_000) + 0.5) / 200_000)
    low, high = shortest_interval(draws, 0.95)
    assert law.cdf(high) - law.cdf(low) == close(0.95, 1e-4)
    assert law.pdf(low) == close(law.pdf(high), 1e-2)
    assert mode(draws) == close(3, 0.01)


def test_unknowns_share_the_draws_and_get_the_answer_that_each_would_alone():
    samples = {**SAMPLES, "one laboratory": {3: [48, 53]}}
    together = COPPER.invert_many(samples, method="fiducial", n_resamples=500, rng=1)
    for name, readings in samples.items():
        alone = COPPER.invert(readings, method="fiducial", n_resamples=500, rng=1)
        assert numbers_of(together[name]) == numbers_of(alone)


def test_rootless_draws_are_counted_and_flagged_and_the_repair_has_none():
    plain, repaired = (
        COPPER.invert(SAMPLES[200], method="fiducial", n_resamples=2000, rng=1, repair=repair)
        for repair in (False, True)
    )
    assert plain.n_failed > 400 and "rootless draws" in plain.flags
    assert repaired.n_failed == 0 and "rootless draws" not in repaired.flags
    assert len(plain.draws) == 2000


@pytest.mark.parametrize("repair", [False, True])
def test_only_the_repair_is_free_of_the_units(repair):
    def width(unit):
        fit = invcal.fit_interlab(COPPER.x * unit, COPPER.y * unit, COPPER.lab)
        readings = {lab: y * unit for lab, y in SAMPLES[200].items()}
        result = fit.invert(readings, method="fiducial", n_resamples=2000, rng=1, repair=repair)
        return (result.high - result.low) / unit

    assert (width(1e-3) == close(width(1), 1e-5)) is repair


def test_the_top_level_gives_sigma_eta_the_law_of_a_standard_deviation():
    table, top = COPPER._lines.table, COPPER.x == 200
    drawn = Fiducial.draw(table, None, True, 4000, np.random.default_rng(4)).sigma_eta
    blank = COPPER.y[COPPER.x == 0].reshape(7, 4).mean(axis=1, keepdims=True)
    scatter = 4 * np.log(COPPER.y[top].reshape(7, 4) - blank).var(axis=1).sum()
    assert stats.kstest(scatter / drawn**2, stats.chi2(21).cdf).pvalue > 0.001
    starts = (
        COPPER.invert(SAMPLES[50], method="fiducial", rng=1, repair=True, start=start)
        for start in ("likelihood", "top-level")
    )
    one, other = map(numbers_of, starts)
    assert one != other and one == close(other, 0.01)


def test_draws_that_overflow_leave_the_limits_finite():
    fit = invcal.fit_interlab([0, 0, 5, 5, 20, 20], [0.1, -0.1, 5.2, 4.9, 17, 24])
    result = fit.invert(10, method="fiducial", repair=True, n_resamples=50_000, rng=1)
    assert np.isinf(result.draws).any()
    assert result.low < 10 < result.high < np.inf == result.standard_error
