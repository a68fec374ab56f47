quick:
  - ask: >-
      In 400 simulated data sets, a 95% interval covers 93.5% of the time. What can you conclude?
    options:
      - say: Little, since that is within two Monte Carlo errors of 95%
        right: true
        why: >-
          By equation {eq}`eq-audit-error` the error is 1.1 points. To tell 93.5% from 95% takes
          some thousands of data sets.
      - say: The method is faulty
        why: A sound method would give a figure this far out about one time in six.
      - say: The method is exact
        why: >-
          Failing to find a fault does not show that there is none. The true coverage could be
          92%.
  - ask: Which fault can no test of the standards reveal?
    options:
      - say: A bend in the curve
        why: That leaves a pattern in the standards' residuals.
      - say: Scatter that grows with the concentration
        why: With few standards the test often misses it, but the evidence is there.
      - say: An error that only the samples have
        right: true
        why: >-
          The standards do not have it. Only a control, treated like a sample, can show it.
  - ask: >-
      One method covers 99% of the time and another 95%. Both claim 95%. Which is better?
    options:
      - say: The first, since it misses less often
        why: Any method can miss less often by giving longer intervals.
      - say: The second, if its intervals are shorter
        right: true
        why: It keeps the promise, and says more. If you want 99%, ask for 99%.
      - say: They cannot be compared by simulation
        why: They can. Measure the width as well as the coverage.
checks:
  - exercise: 1
    what: the standard error of the observed proportion, as a fraction
    answer: '0.022'
    hint: Use the coverage that is claimed, 0.95, with N = 100.
    slips:
      - gives: sqrt(0.88 * 0.12 / 100)
        hint: To test the claim, use the claimed coverage and not the observed one.
  - exercise: 1
    what: the extra error r
    answer: '0.77'
    hint: Solve 1.96/√(1 + r²) = 1.555.
    slips:
      - gives: 1.96 / 1.555 - 1
        hint: Independent errors add as squares.
  - exercise: 2
    what: the coverage under an error in the samples only, in percent
    answer: '82'
    hint: Look at the line's middle position.
