quick:
  - ask: Why is a median effective dose hard to put limits on?
    options:
      - say: It is a ratio, and its denominator, the slope, is uncertain
        right: true
        why: >-
          A slope near zero sends the ratio far away, so its error is lopsided. Fieller's theorem
          avoids dividing at all.
      - say: Counts cannot have a standard error
        why: They can. The binomial distribution gives it.
      - say: The median is not a parameter of the model
        why: >-
          It is the mean of the log tolerances, and the probit line estimates it well when the
          slope is clear.
  - ask: An assay has $g$ = 1.3 at 95%. What does that mean?
    options:
      - say: The arithmetic has gone wrong
        why: It is a proper result, which says that the assay was weak.
      - say: The limits are 30% wider than Wald's
        why: >-
          That would be a rough rule only for a small $g$. Past 1, the set is no longer an interval.
      - say: The slope is not significant, so the confidence set is unbounded
        right: true
        why: >-
          The data allow a nearly flat line, which reaches any response only at an enormous dose
          or a minute one.
  - ask: >-
      With a weak slope, Wald limits contain the truth close to 95% of the time. Why distrust them?
    options:
      - say: They are too long
        why: They are shorter than the exact limits.
      - say: Their misses fall mostly on one side
        right: true
        why: >-
          One limit is then wrong much more than 2.5% of the time, and it may be the one on which
          a decision rests.
      - say: They are sometimes infinite
        why: >-
          They never are, even when the data say nothing of the dose. That is part of the trouble.
checks:
  - exercise: 1
    what: the median effective dose
    answer: '1.12'
    hint: Find û from the line, add x̄, and take the power of 10.
    slips:
      - gives: '0.05'
        hint: That is the logarithm of the dose.
      - gives: 10 ** -0.25
        hint: You found û. Add x̄ to it first.
      - gives: 10 ** 0.55
        hint: The median's probit is 0, which is below ȳ, so û is negative.
  - exercise: 1
    what: g at 95%
    answer: '0.667'
    hint: It is t² times B, over b².
    slips:
      - gives: 1.96 / 2.4
        hint: Square it.
  - exercise: 1
    what: the exact upper limit, as a dose
    answer: '1.68'
    within: 0.02
    hint: Take the greater root of Fieller's quadratic, add x̄, and take the power of 10.
    slips:
      - gives: '2.05'
        hint: That is the Wald limit.
  - exercise: 2
    what: the log likelihood at p = 0.15
    answer: '-8.45'
    hint: It is 3 ln p + 17 ln(1 − p).
    slips:
      - gives: 3 * log10(0.15) + 17 * log10(0.85)
        hint: Use natural logarithms.
  - exercise: 3
    what: the least number of rats a dose for finite limits
    answer: '9'
    hint: Fit six rats a dose, and use the fact that g falls in proportion to 1/n.
