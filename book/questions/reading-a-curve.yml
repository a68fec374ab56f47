quick:
  - ask: A report gives a 95% confidence interval of 5.6 to 8.1 mg/L. What does the 95% describe?
    options:
      - say: The proportion of repeated readings of this sample that would fall between 5.6 and 8.1
        why: >-
          That would be a statement about readings. A confidence interval is about the sample's one
          true concentration, and a repeat of the experiment would give different limits.
      - say: The proportion of intervals made in this way that contain the true concentration
        right: true
        why: >-
          The percentage belongs to the method. This one interval either contains the truth or does
          not, and nothing in it shows which.
      - say: How closely the line fits the standards
        why: >-
          We choose the level. A closer fit makes the interval shorter, and leaves the 95% as it is.
  - ask: Where does a straight line give the shortest interval, if the scatter is the same everywhere?
    options:
      - say: At the lowest standard
        why: >-
          There the line's slope adds most to the error, just as it does at the highest standard.
      - say: It is the same everywhere
        why: >-
          The sample's own error is, but the line's is not: see the last term of equation
          {eq}`eq-curve-se`.
      - say: At the mean of the standards
        right: true
        why: >-
          The line pivots about its centre, so an error in its slope costs nothing there.
  - ask: >-
      Every sample is diluted before it is read, with a pipette that errs at random. The standards
      are not. What happens to the 95% intervals?
    options:
      - say: They keep their width, and contain the truth less often
        right: true
        why: >-
          Their width comes from the standards' scatter, and the standards know nothing of the
          pipette. The estimates vary more than the intervals allow for.
      - say: They get wider, and still contain the truth 95% of the time
        why: >-
          That is what we should like, but no term in equation {eq}`eq-curve-se` includes the pipette's
          error.
      - say: Nothing, since random errors cancel
        why: >-
          They cancel on average over many samples. Each single result is still further out.
checks:
  - exercise: 1
    what: the estimate, in mg/L
    answer: "15"
    hint: Solve 0.85 = 0.10 + 0.050x for x.
    slips:
      - {gives: 0.85 / 0.050, hint: Take the intercept from the reading before you divide by the slope.}
  - exercise: 1
    what: its standard error
    answer: "0.228"
    hint: There are three terms under the root, and Sxx is 250.
    slips:
      - gives: 0.2 * sqrt(1 / 5 + 25 / 250)
        hint: That is the line's error alone. Add 1/m for the sample's own reading.
      - {gives: 0.010 / 0.050, hint: That is the reading's error alone. The line has an error too.}
      - {gives: 0.010 * sqrt(1.3), hint: That is in units of response. Divide by the slope.}
  - exercise: 1
    what: the upper limit
    answer: "15.73"
    within: 0.035
    hint: Add t standard errors to the estimate.
    slips:
      - gives: 15 + 1.96 * 0.228
        hint: You used 1.96. With s estimated on 3 degrees of freedom, the multiplier is t = 3.18.
  - exercise: 2
    what: the standard error for a mean of four readings
    answer: "0.29"
    hint: Ask the result of invert for its standard_error.
    slips:
      - gives: 0.47 / 2
        hint: Only the term 1/m shrinks. The line's error does not average away.
