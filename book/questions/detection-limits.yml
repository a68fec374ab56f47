quick:
  - ask: >-
      A sample's true concentration is exactly the critical value. How often is it detected?
    options:
      - say: 95% of the time
        why: That is true at the limit of detection, which is about twice as high.
      - say: About half the time
        right: true
        why: >-
          Its readings scatter evenly about the response at which we decide, so half fall on each
          side.
      - say: 5% of the time
        why: That is the rate for a blank, if $\alpha$ is 0.05.
  - ask: >-
      A result lies above the critical value, but below the limit of detection. What should you
      report?
    options:
      - say: Detected
        right: true
        why: >-
          The critical value makes the decision. The limit of detection describes the method:
          it is the true concentration that we would seldom miss.
      - say: Not detected
        why: >-
          This is a common mistake. A blank would seldom read so high, and that is all that "detected"
          means.
      - say: Zero
        why: >-
          No reading can show that a sample contains nothing, and this one is evidence that it
          contains something.
  - ask: >-
      The scatter grows with the concentration, but you fit without weights. What happens to the
      limit of detection?
    options:
      - say: Nothing, since it depends only on the blank
        why: >-
          It depends on what the fit says of the scatter near the blank, and an unweighted fit
          has one $s$ for the whole range.
      - say: It comes out too low
        why: >-
          The high standards make $s$ larger than the true scatter near zero, and not smaller.
      - say: It comes out too high
        right: true
        why: The noisy high standards inflate $s$, which the fit then applies to a blank.
checks:
  - exercise: 1
    what: the critical value, in µg/L
    answer: '0.149'
    within: 0.0009
    hint: Multiply the gap's standard error at zero by t, and divide by the slope.
    slips:
      - gives: 2.353 * 0.010 / 0.20
        hint: You left out the line's own error at zero, the terms 1/n and x̄²/Sxx.
      - gives: 1.645 * 0.01265 / 0.20
        hint: You used the normal deviate. With 3 degrees of freedom, t is 2.353.
      - gives: 3.182 * 0.01265 / 0.20
        hint: That is the two-sided t. Detection is a one-sided question.
  - exercise: 1
    what: the limit of detection
    answer: '0.30'
    hint: The shortcut doubles the critical value when the two error rates are equal.
    slips:
      - gives: '0.149'
        hint: That is the critical value, at which half of such samples are missed.
  - exercise: 2
    what: the limit of detection for a mean of four readings
    answer: '0.090'
    hint: Pass alpha, beta and n_readings to detection_limit.
    slips:
      - gives: 0.133 / 2
        hint: Only the term 1/m shrinks. The line's error stays.
