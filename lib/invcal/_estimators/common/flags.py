"""The warnings that a result can carry, and the one status that follows from them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType

from .messages import Either, Message, Option

# The gravest first: a result gets the first that applies to it.
STATUSES = MappingProxyType(
    {
        "do not use": "The run cannot support a result. Fix what the advice names, and try again.",
        "not detected": "The sample cannot be told from a blank. It may still contain as much as "
        "its upper limit, if that is above zero.",
        "below quantification limit": "The analyte is there, but too little of it for one reading "
        "to measure within a third of its amount.",
        "out of range": "The result lies beyond the standards or doses, or so far into the "
        "curve's plateau that one reading cannot measure it within a third of its amount.",
        "check": "The result may be sound, but a flag or a diagnostic casts doubt on it or on its "
        "limits. Read that before you report it.",
        "ok": "Nothing was found against the result, or only a fault too small to matter: one that "
        "could move it by at most 5%, or that a validation has measured and allowed for.",
    }
)


@dataclass(frozen=True)
class Flag:
    """A warning, and the best ``status`` that a result can have with it.

    A flag whose status is "ok" describes the fit, and leaves a result as good as its limits say.
    Its ``scope`` is "fit" if all the results of one fit share it, "slope" if they share it on a
    straight line but may not on a curve, and otherwise "result".
    """

    meaning: str
    status: str
    scope: str


# The meaning of each flag, under its status and scope.
_FROM_ESTIMATORS = {
    ("do not use", "fit"): {
        "no effect": "An F test does not find that the response changes with the dose (p > 0.05), "
        "so there is no curve to read. Try higher doses, or more replicates.",
        "not parallel": "The preparations' slopes differ (p < 0.05), so one potency does not "
        "describe every dose. See whether a transform of the response is suggested; if not, find "
        "the preparation at fault, and fit again without it.",
        "no common intercept": "The preparations' lines do not meet at dose 0 (p < 0.05), so no "
        "one ratio of slopes describes every dose. Check that the doses count only what was "
        "added, and look for a bend, or for a preparation that does something else as well.",
        "not equivalent": "The limits of a ratio between a test preparation's curve and the "
        "standard's pass the bounds given, so the curves are not shown to be parallel. They may "
        "differ, or the assay may be too imprecise to tell; the ratios show which.",
    },
    ("do not use", "slope"): {
        "slope not significant": "Fieller's g is 1 or more: the data do not show that the "
        "response depends on the amount, so no finite limits can be trusted. Repeat with a wider "
        "range.",
    },
    ("do not use", "result"): {
        "no mixture fits": "No mixture of the two analytes comes near these readings (p < 0.001), "
        "so the limits mean nothing. Look for swapped plates, or a third substance.",
        "opposite slopes": "This preparation clearly moves the response the other way from the "
        "standard, so it is no weaker or stronger form of it. Look for toxicity, or a mistake in "
        "the labels.",
    },
    ("out of range", "result"): {
        "extrapolation": "The estimate lies outside the standards or doses, where the model is "
        "untested. Unless the status is ok, dilute the sample or extend the range.",
        "below range": "The curve never reaches this response, and comes nearest at its low end. "
        "Only an upper limit is known.",
        "above range": "The curve never reaches this response, and comes nearest at its high end. "
        "Only a lower limit is known; dilute the sample and read it again.",
        "never reached": "The fitted curve levels off without reaching this response, so no dose "
        "is estimated. Report only the finite limit, as in 'above 30'.",
    },
    ("check", "fit"): {
        "lack of fit": "The data stray from the model by more than chance allows (p < 0.05), so "
        "the limits may be too short or off centre. Plot the residuals; narrow the range or "
        "change the model.",
        "inconsistent": "The standards stray from the curve by more than their stated "
        "uncertainties allow (p < 0.05). The limits rest on those, and may be far too short. Look "
        "for a bend, a faulty standard, or a source of error that was left out.",
        "weights uncertain": Message(
            "The weights were estimated from fewer than 12 degrees of freedom, or no power of the "
            "response fits the scatter, so the limits may be too short. Add replicates; "
            "for a curve, try ",
            Option("weights", "auto"),
            ".",
        ),
        "curve turns": "The curve turns back among the standards. If they turn too (a hook), a "
        "sample beyond the turn would look like one before it: drop the standards past it, and "
        "check samples at a second dilution. If only a fitted parabola turns, change the model.",
        "slope undetermined": "Fewer than two levels lie on the steep part of the curve, so its "
        "steepness and position are guesses, and the limits may be far out. Add standards there.",
        "few residuals": "The pool, or the number of resamples, is too small for these "
        "percentiles, so the limits are too short. Use inversion or bootstrap-t.",
        "failed refits": Message(
            "Some resampled curves did not converge",
            Either("; n_failed counts them"),
            ". They stay in the draws. Many failures mean that the standards hardly determine the "
            "curve.",
        ),
        "blanks off the lines": Message(
            "The blanks lie off the point where the lines meet (p < 0.05), so the response bends "
            "at low doses and the blanks bias the slopes. If the other tests pass, fit again with ",
            Option("omit_blanks", True),
            ".",
        ),
        "controls drift": "The controls' errors have shifted over time (p < 0.05), so old runs "
        "may not be like new ones. Look at the control chart, and keep the runs since the last "
        "change.",
        "method biased": "The QC samples read consistently high or low (p < 0.05), by more than "
        "they scatter. The limits reach out to allow for it, but the estimate is not corrected. "
        "Look for the cause, in the standards, the QC stock or the curve's shape.",
        "runs often fail": "Over a tenth of the earlier runs failed outright, or the last two "
        "did. The method may have changed. Find the cause, and validate again from the runs since.",
        "few runs dominate": "A few earlier runs with gross errors make these limits far wider "
        "than the rest would. The history or validation names them. Find out what went wrong in "
        "those runs.",
        "unequal variance": Message(
            "The scatter changes along the range in a way that the weights do not allow for (p < "
            "0.05), so limits are too short at one end and too long at the other. ",
            Either("diagnostics() suggests weights.", "See the advice on this."),
        ),
        "unequal precision": "The laboratories' replicates do not scatter alike (p < 0.05), "
        "though the model says that they do. Limits are too short for the noisy ones; fit those "
        "separately.",
    },
    ("check", "slope"): {
        "weak slope": "Fieller's g is above 1/15, so approximate (Wald) limits are too narrow or "
        "off centre. Exact limits are sound; more widely spread standards would shorten them.",
    },
    ("check", "result"): {
        "no scatter": "The readings show no error at all, so the limits allow for rounding at "
        "most. Check that they are measurements, and not fitted or heavily rounded values.",
        "readings disagree": "This unknown's readings scatter far more than the standards do (p < "
        "0.001). Look for a slip, and check that they all belong to one sample.",
        "blank variance assumed": Message(
            "The weighting formula would make this sample more precise than any standard. The "
            "most precise standard's variance stands in.",
            Either(" If you know its own, give it as reading_variance."),
        ),
        "small spikes": "The spikes span less than half of the sample's amount, so the line is "
        "carried back over twice its own length, and a bend too slight to see would bias the "
        "result. Add more, or dilute the sample first.",
        "internal standard strays": "In a reading of this sample, the internal standard's "
        "response is outside its window about the standards' median. The ratio is right if the "
        "analyte was lost or suppressed in the same proportion, and wrong if the internal "
        "standard was mis-added or another peak overlaps its own. A weak signal is also noisier "
        "than the limits allow. Find the cause.",
        "below detection limit": "This quantification limit lies below the detection limit. It "
        "asks only how precise a result is where the curve has grown steep, and detection asks "
        "how far the response has come from the blank's. Use the detection limit for both.",
        "slip in the pool": "Another sample's readings disagree, and its residuals widen these "
        "limits. Run the bootstrap again without that sample.",
        "plateau missing": "The doses may stop more than 15% short of a plateau on which this "
        "result rests, so that plateau is the model's guess. Add undosed wells or higher doses, "
        "fix the plateau if it is known, or ask for the dose at a stated response.",
        "open limit": "The data do not rule out a value 1000 times beyond the doses, so a limit "
        "is given as 0 or infinity. Extend the doses on that side, or fix a plateau that is known.",
        "near a plateau": "The curve bends too much within these limits for Wald or bootstrap-t "
        "to be reliable. Use inversion, or the expanded percentile.",
        "near an axis": "Over 10% of the resamples have only one analyte. The limits for the main "
        "analyte are then too short; those for the total are more reliable.",
        "two solutions": "Two amounts, or two mixtures, give this response; a curve's limits span "
        "both. A second dilution may tell which is right.",
        "few partial responses": "Few subjects were in groups that responded in part, so the "
        "standard error is rough and the limits may be far too short. The doses on either side of "
        "the median are safer limits. Use closer doses, or larger groups.",
        "heavy trim": "Over 20% was trimmed from each tail, so the median rests on a narrow band "
        "of the responses, and the limits may be too short. Extend the doses until nearly none "
        "and nearly all respond, or fit a probit line if the counts allow one.",
        "no partial response": "The response jumps across the median between two doses, so the "
        "estimate is only an interpolation. The limits are the nearest doses at which "
        "significantly fewer and more than half responded. Add doses between them.",
        "assays disagree": Message(
            "The assays differ by more than their own errors allow (p < 0.05). Look for the "
            "cause; ",
            Option("heterogeneity", True),
            " widens the limits to allow for it.",
        ),
        "far from the controls": "No control lies within a factor of 3 of this estimate, so the "
        "widening for them is a guess here. Run a control near this level.",
        "for comparison only": "This method is offered to show how it behaves, and does not have "
        "its stated coverage in general. Report the default method's limits.",
        "one-sided": "The limits run to 0 or to infinity, since the reading is within error of "
        "where the curve levels off. Only the other limit says anything, and it errs on the safe "
        "side.",
        "laboratories disagree": "The laboratories' answers for this sample differ far more than "
        "their errors allow (p < 0.001). Check that they had the same sample, and that none has "
        "drifted.",
        "scatter uncertain": "The scatter at this concentration rests on fewer than 3 degrees of "
        "freedom, and the limits may be too short. Replicate the nearest standards, or the blank.",
        "below zero": "The whole interval is negative: the sample reads clearly lower than a "
        "blank. Look for contaminated blanks, or for drift.",
        "rootless draws": Message(
            "In over 20% of the fiducial draws the equations for the two variances had no solution",
            Either("; n_failed counts them"),
            ". The limits may be far too wide, and depend on the units. Use ",
            Either("repair=True, or "),
            "the default method.",
        ),
        "moments infeasible": "The moments give a negative variance for the proportional error, "
        "so it is taken as 0, and limits at high concentrations are too short. Use the default "
        "method.",
        "no maximum": "The search for the greatest likelihood did not settle, as can happen with "
        "a single blank. Replicate the blank, or use the default method.",
    },
    ("ok", "fit"): {
        "blanks left out": Message(
            "The blanks would have had an infinite or overwhelming weight under this formula, so "
            "the curve was fitted without them. To keep them, use ",
            Option("weights", "auto"),
            ".",
        ),
        "not robust": "Most standards lie exactly on one curve, which leaves a robust fit no "
        "scale, so this is the least-squares fit. Record more digits.",
        "plateau undetermined": "The standards do not pin down one of the asymptotes. Answers "
        "among the standards may still be good, but not beyond them. Add a blank, or a higher "
        "standard.",
        "runs set aside": "Some earlier runs failed outright, and the validation names them and "
        "leaves them out. The limits do not allow for such a failure, so check this run's own QC "
        "samples.",
    },
    ("ok", "result"): {
        "straightness untested": "Two levels, or three readings, cannot show whether a standard "
        "addition is straight, and the result depends on it. Rely on it only if the method is "
        "known to be linear.",
    },
}

# Only the commands raise these, since they concern a file.
_FROM_FILES = {
    ("do not use", "result"): {
        "no fit": "The model could not be fitted to this part of the file; a note says why.",
    },
    ("not detected", "result"): {
        "no amplification": "No well of this sample has a Cq. The curve gives it no upper limit; "
        "the assay's detection limit, found from replicates of weak standards, serves as one.",
        "no peak": "The instrument found nothing to measure in this sample, so there is no "
        "estimate. Report it as below the detection limit, times any dilution.",
    },
    ("check", "fit"): {
        "control failed": "This plate's control was further out than even its widened limits "
        "allow. That happens to one sound plate in twenty; if it is far out, run the plate again.",
    },
    ("check", "result"): {
        "file in doubt": "Something in the file may change these results. Each doubt names the "
        "option that settles it.",
        "dilutions disagree": "This sample's dilutions give amounts that differ by more than "
        "chance allows (p < 0.05), as when its matrix interferes. Run it again without "
        "--combine-dilutions to see each.",
        "reading left out": "A reading of this sample is empty or not a number, so the result "
        "rests on the others, if any. If it was off the scale, they give a biased answer: dilute "
        "and read it again.",
        "non-detects": "Some of this sample's readings had no peak, or did not amplify. They were "
        "the lowest, so the result from the others is biased high, and its limits do not allow "
        "for that. Report it as detected.",
        "failed check": "This check misses its known amount by over 15%, and by more than its "
        "limits allow.",
        "beside a failed check": "A check failed on this plate, or in the run with no sound check "
        "between it and this sample, which may be as far out. Measure the sample again.",
        "near a blank": "A blank or no-template control reads like more than a tenth of this "
        "result, so much of the result may be contamination or background.",
    },
    ("ok", "fit"): {
        "standard left out": "A standard's reading is empty or not a number, so the fit was made "
        "without it.",
    },
}


def _by_name(table: Mapping[tuple[str, str], Mapping[str, str]]) -> dict[str, Flag]:
    return {
        name: Flag(meaning, status, scope)
        for (status, scope), meanings in table.items()
        for name, meaning in meanings.items()
    }


ALL_FLAGS = _by_name(_FROM_ESTIMATORS) | _by_name(_FROM_FILES)
FLAGS = MappingProxyType({name: str(f.meaning) for name, f in _by_name(_FROM_ESTIMATORS).items()})


def gravest(statuses: Iterable[str]) -> str:
    return min(statuses, key=list(STATUSES).index, default="ok")


def status_of(flags: Iterable[str], findings: Iterable[str], method: str) -> str:
    """``findings`` are the statuses that the analysis calls for on grounds that have no flag."""
    if not method.startswith("wald"):  # Only Wald's limits suffer from a weak slope.
        flags = [flag for flag in flags if flag != "weak slope"]
    # A user may build an Estimate with a flag of their own.
    called_for = (ALL_FLAGS[flag].status if flag in ALL_FLAGS else "check" for flag in flags)
    return gravest([*findings, *called_for])
