quick:
  - ask: >-
      You fit a line with stated uncertainties, and by luck the standards lie almost exactly on it.
      What happens to the uncertainty of a result?
    options:
      - say: It becomes almost zero
        why: >-
          That is what an ordinary fit would claim, since it takes its variance from the residuals.
      - say: Nothing, since it comes from the stated uncertainties
        right: true
        why: >-
          No residual appears in equation {eq}`eq-stated-result`. The close fit shows only in a small
          chi-squared.
      - say: It grows, because the test fails
        why: >-
          The test fails when the scatter is too large, and even then the limits are left alone.
  - ask: >-
      The standards' amounts are each uncertain by 0.5%, independently. When may you take them as
      exact?
    options:
      - say: Always, since 0.5% is small
        why: >-
          Small compared with what? For an instrument that repeats to 0.1%, it is most of the scatter.
      - say: Never, since errors in the amounts flatten the line
        why: >-
          They do, but by a negligible proportion, because the standards are spread far more widely than
          they err.
      - say: When the responses are uncertain by about 1.5% or more
        right: true
        why: >-
          Then the ratio in equation {eq}`eq-stated-ratio` is a third or less, and the amounts add
          about a tenth to the line's variance at most.
  - ask: All the standards were diluted from one stock, which is 2% too strong. What will show it?
    options:
      - say: The chi-squared test
        why: >-
          Every point moves in proportion, so the points fit a line as well as before.
      - say: A known sample from another source
        right: true
        why: >-
          Nothing within the calibration can. Add the stock's uncertainty to the result, as in
          equation {eq}`eq-stated-stock`.
      - say: More standards from the same stock
        why: >-
          They would all have the same error, which does not average away.
checks:
  - exercise: 1
    what: the square root of the effective variance
    answer: "0.5"
    within: 0.005
    hint: Turn the amount's standard uncertainty into response units, and add the squares.
    slips:
      - gives: sqrt(0.09 + 0.64)
        hint: The certificate gives an expanded uncertainty. Divide it by k first.
      - {gives: sqrt(0.09 + 0.04), hint: Multiply the amount's uncertainty by the slope.}
      - {gives: 0.3 + 0.4, hint: "Variances add, and standard deviations do not."}
  - exercise: 1
    what: the sample's standard uncertainty
    answer: "0.195"
    hint: At the centre there are two terms, the reading's variance and 1/W.
    slips:
      - {gives: sqrt(0.09 + 1 / 16), hint: That is in units of response. Divide by the slope.}
      - gives: sqrt(0.25 + 1 / 16) / 2
        hint: The sample has no certificate, so its reading's variance is 0.09 and not 0.25.
