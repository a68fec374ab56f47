"""Do these laboratories share one precision, is each one's response straight, and do they agree?"""

import numpy as np
from scipy import special

from ..checks import Bools, Floats
from ..diagnostics import Check, judge
from ..significance import SignificanceTest, chi_squared_test, f_test
from .lines import Lines
from .satterthwaite import Gaps
from .table import LabTable, total


def equal_precision(lines: Lines) -> SignificanceTest | None:
    """Bartlett's test among the laboratories at each level, added over the levels."""
    table, statistic, test_df = lines.table, 0.0, 0
    for df, scatter in zip(
        table.count[0].T - 1, (table.scatter * lines.precision)[0].T, strict=True
    ):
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
    strays, pure = (np.sum(part * lines.precision) for part in (lines.strays, lines.table.scatter))
    if pure_df in (0, lines.df):
        return None
    return f_test("Lack of fit", strays, int(lines.df) - pure_df, pure, pure_df)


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


def disagreements(lines: Lines, unknowns: LabTable, x: Floats) -> dict[str, Bools]:
    """Whether an unknown's readings are at odds, within laboratories or between them."""
    x = x.reshape(-1, 1, 1)
    gaps, read = Gaps(lines, unknowns.count, x), unknowns.count > 0
    df, labs = gaps.spread(gaps.weights())[1], total(read * 1.0)
    within = total(unknowns.scatter / lines.variance(x)), total(unknowns.count) - labs
    between = total(read * (unknowns.mean - lines.predict(x)) ** 2 / gaps.variances()), labs - 1
    return {
        flag: (special.fdtrc(own_df, df, squares / np.maximum(own_df, 1)) < 0.001).ravel()
        for flag, (squares, own_df) in (
            ("readings disagree", within),
            ("laboratories disagree", between),
        )
    }
