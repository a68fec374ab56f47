"""The warnings that a result can carry, each with its meaning and what to do."""

from types import MappingProxyType

FLAGS = MappingProxyType(
    {
        "extrapolation": (
            "The estimate lies outside the standards or doses, where the model is untested. "
            "Dilute the sample or extend the range."
        ),
        "weak slope": (
            "Fieller's g is above 1/15, so approximate (Wald) limits are too narrow or off "
            "centre. Exact limits still hold; more widely spread standards would shorten them."
        ),
        "slope not significant": (
            "Fieller's g is 1 or more: the data do not show that the response depends on the "
            "amount, so no finite limits can be trusted. Repeat with a wider range."
        ),
        "lack of fit": (
            "The data stray from the model by more than chance allows (p < 0.05), so the limits "
            "may not hold their level. Plot the residuals; narrow the range or change the model."
        ),
        "no scatter": (
            "The readings show no error at all, so the interval has no width. Check that they "
            "are measurements, and not fitted or heavily rounded values."
        ),
        "blanks left out": (
            "The blanks would have had infinite weight under this formula, so the curve was "
            "fitted without them. To keep them, give an array of weights."
        ),
        "weights uncertain": (
            "The power in the weights was estimated from fewer than 12 degrees of freedom, so "
            "the limits may be too short in mid-range and too long at the ends. Add replicates, "
            "or use a formula chosen from earlier curves."
        ),
        "blank variance assumed": (
            "The weighting formula would make a blank more precise than any standard, so the "
            "most precise standard's variance stands in. If you know the blank's own, give it "
            "as reading_variance."
        ),
        "below range": (
            "The curve never reaches this response, and comes nearest at its low end. Only an "
            "upper limit is known."
        ),
        "above range": (
            "The curve never reaches this response, and comes nearest at its high end. Only a "
            "lower limit is known; dilute the sample and read it again."
        ),
        "curve turns": (
            "The fitted curve turns back among the standards. Answers come from its longer "
            "side, but a sample beyond the turn would look the same. Drop the standards past "
            "the turn, and check samples at a second dilution."
        ),
        "two solutions": (
            "Two amounts among the standards give this response, and the limits span both. A "
            "second dilution will tell which is right."
        ),
        "not parallel": (
            "The preparations' slopes differ (p < 0.05), so one potency does not describe every "
            "dose. Find the preparation at fault, and fit again without it."
        ),
        "assays disagree": (
            "The assays differ by more than their own errors allow (p < 0.05). Look for the "
            "cause; heterogeneity=True widens the limits to allow for it."
        ),
        "for comparison only": (
            "This method is offered to show how it behaves, and does not hold its level in "
            "general. Report the default, the exact inversion limits."
        ),
    }
)
