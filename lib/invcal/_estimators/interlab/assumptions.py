"""Tests of the model's assumptions: equal precision, straight lines, no outlier, and agreement."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..common.arrays import Bools, Floats, Ints
from ..common.messages import Message, Position
from ..common.significance import SignificanceTest, chi_squared_test, f_test
from ..curves.diagnostics import Check, judge
from .lines import Gaps, Lines, fit_lines
from .table import LabTable, total


def equal_precision(lines: Lines) -> SignificanceTest | None:
    """Bartlett's test among the laboratories at each level, added over the levels."""
    table, statistic, test_df = lines.table, 0.0, 0
    df_by_level = table.count[0].T - 1
    scatter_by_level = (table.scatter * lines.precision)[0].T
    for df, scatter in zip(df_by_level, scatter_by_level, strict=True):
        # Two or three readings can tie by rounding alone.
        used = (df > 0) & ((scatter > 1e-20) | (df > 2))
        if used.sum() < 2 or not scatter[used].sum() > 1e-20:
            continue
        df, scatter, groups = df[used], np.maximum(scatter[used], 1e-20), int(used.sum())
        spread = df.sum() * np.log(scatter.sum() / df.sum()) - df @ np.log(scatter / df)
        statistic += spread / (1 + (np.sum(1 / df) - 1 / df.sum()) / (3 * (groups - 1)))
        test_df += groups - 1
    return chi_squared_test("Unequal precision", statistic, test_df) if test_df else None


def lack_of_fit(lines: Lines) -> SignificanceTest | None:
    pure_df = int(np.maximum(lines.table.count - 1, 0).sum())
    extra = np.sum(lines.lack_of_fit_squares * lines.precision)
    pure = np.sum(lines.table.scatter * lines.precision)
    if pure_df in (0, lines.df):
        return None
    return f_test("Lack of fit", extra, int(lines.df) - pure_df, pure, pure_df)


def checks_of(lines: Lines) -> dict[str, Check]:
    return {
        "lack of fit": judge(
            lack_of_fit(lines),
            ok="The levels' means lie as near each line as the replicates suggest",
            warning="The levels' means stray from the lines further than the replicates explain",
            advice="Plot each laboratory's standards, and leave out the levels that bend away.",
            needs="Replicate some standards, at three or more levels.",
        ),
        "unequal precision": judge(
            equal_precision(lines),
            ok="The laboratories' replicates scatter alike",
            warning="Some laboratories' replicates scatter more than others'",
            advice="Look for an outlier; otherwise fit the noisy laboratories separately.",
            needs="It needs two laboratories that replicate the same level.",
        ),
    }


def outliers(lines: Lines, x: Floats, y: Floats, lab: Ints) -> Check:
    """Try the furthest standard against a fit to all the others, with Bonferroni's allowance.

    An outlier inflates the variances of its own fit, and so would hide in that.
    """
    levels = lines.table.x.ravel()
    level = levels.searchsorted(x)
    own = (0, lab, level)
    gaps = (y - lines.predict(lines.table.x)[own]) * np.sqrt(lines.precision[own])
    worst = int(np.argmax(np.abs(gaps)))
    rest = np.arange(len(x)) != worst
    if lines.df < 5 or lines.table.count[own][worst] < 2:
        return judge(None, "", "", "", "It needs more standards, with replicates.")
    places = (np.zeros_like(lab[rest]), lab[rest], level[rest])
    with np.errstate(all="ignore"):  # The rest may have no scatter at all.
        others = fit_lines(LabTable.of(levels, places, y[rest], lines.table.count.shape))
        count = np.eye(lines.table.count.shape[1])[None, lab[worst], :, None]
        error, df = Gaps(others, count, x[worst].reshape(1, 1, 1)).spread(count)
        t = abs(y[worst] - total(count * others.predict(x[[worst]]))) / error
    p_value = min(2 * len(x) * special.stdtr(df, -t).item(), 1.0)
    test = None
    if not np.isnan(p_value):
        test = SignificanceTest("Outlier", t.item() ** 2, (1, round(df.item())), p_value)
    found = judge(
        test,
        ok="No standard stands out from the rest",
        warning=Message(
            f"x = {x[worst]:g}, y = {y[worst]:g} (", Position(worst), ") is far from the rest"
        ),
        advice="Look for a slip in preparing or recording it; it widens every laboratory's limits.",
    )
    return replace(found, positions=(worst,)) if found.status == "warning" else found


def disagreements(lines: Lines, unknowns: LabTable, x: Floats) -> dict[str, Bools]:
    """Whether an unknown's readings are at odds, within laboratories or between them."""
    x = x.reshape(-1, 1, 1)
    gaps, read = Gaps(lines, unknowns.count, x), unknowns.count > 0
    _, df = gaps.spread(gaps.weights())
    labs = total(read.astype(float))
    within = total(unknowns.scatter / lines.variance(x))
    between = total(read * (unknowns.mean - lines.predict(x)) ** 2 / gaps.variances())

    def too_large(squares: Floats, own_df: Floats) -> Bools:
        p_value = special.fdtrc(own_df, df, squares / np.maximum(own_df, 1))
        return (p_value < 0.001).ravel()

    return {
        "readings disagree": too_large(within, total(unknowns.count) - labs),
        "laboratories disagree": too_large(between, labs - 1),
    }
