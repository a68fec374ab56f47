quick:
  - ask: >-
      In the two-component model, how does a reading's standard deviation change with the concentration?
    options:
      - say: It is the same everywhere
        why: That is so only near zero, where the additive error rules.
      - say: It is a fixed percentage everywhere
        why: A blank would then have no scatter at all.
      - say: It is constant near zero, and a fixed percentage high up
        right: true
        why: >-
          The two errors add as variances, as in equation {eq}`eq-labs-variance`, and the larger
          dominates.
  - ask: >-
      Two laboratories' answers have variances of 1 and 9. How should they be averaged?
    options:
      - say: With weights of 0.9 and 0.1
        right: true
        why: >-
          Weights of one over the variance give the mean a variance of 0.9, which is better than
          either alone.
      - say: With equal weights
        why: That mean has a variance of 2.5, which is worse than the first laboratory alone.
      - say: With weights of 0.75 and 0.25
        why: Those come from the standard deviations. They give a variance of 1.125.
  - ask: >-
      A sample's estimate is over a legal limit, but its one-sided lower confidence limit is under.
      What is shown?
    options:
      - say: That the sample is over the limit
        why: A sample at the limit would give an estimate above it half the time.
      - say: Neither that it is over nor that it is under
        right: true
        why: >-
          An exceedance is shown only when the lower confidence limit is over. More readings might
          settle it.
      - say: That the sample is under the limit
        why: To show that, the upper confidence limit would have to be under.
checks:
  - exercise: 1
    what: the concentration at which the errors are equal, in µg/L
    answer: '50'
    hint: Set 0.04x equal to 2.
  - exercise: 1
    what: a reading's standard deviation there
    answer: '2.8'
    hint: Add the two variances, and take the root.
    slips:
      - gives: 2 + 2
        hint: Independent errors add as squares.
  - exercise: 1
    what: the weighted mean
    answer: '49'
    within: 0.05
    hint: Weight each answer by one over its variance.
    slips:
      - gives: '50.5'
        hint: That is the plain average.
      - gives: (48 / 2 + 53 / 4) / 0.75
        hint: The weights are one over the variances, and not over the standard deviations.
  - exercise: 1
    what: its standard error
    answer: '1.79'
    hint: The variance of a weighted mean is one over the sum of the weights.
    slips:
      - gives: '3.2'
        hint: That is the variance.
  - exercise: 1
    what: the degrees of freedom
    answer: '9.1'
    hint: >-
      Divide the square of the total by the sum of each part squared over its own degrees of freedom.
    slips:
      - gives: '10'
        hint: Degrees of freedom add only when the parts are in proportion to them.
  - exercise: 2
    what: the number of readings that the fit needs
    answer: '8'
    hint: Raise n_readings until the quantification limit exists.
    slips:
      - gives: '3'
        hint: That is right for a perfect line. The fitted one has an error too, so it needs more.
