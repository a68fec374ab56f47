quick:
  - ask: What do conformal limits assume?
    options:
      - say: That the errors are normal
        why: The argument uses only the ranks of the errors, so any distribution will do.
      - say: That a new run is like the old ones
        right: true
        why: It must be as likely to take one rank as any other. Drift breaks that.
      - say: Nothing at all
        why: If the method changes, the old runs say nothing about the new.
  - ask: Why do 95% conformal limits need 19 earlier runs?
    options:
      - say: With fewer, a new run is the worst so far more than 5% of the time
        right: true
        why: That chance is $1/(p + 1)$, so even the largest margin would not be enough.
      - say: With fewer, the standard deviation is too uncertain
        why: The method does not use a standard deviation.
      - say: It is only a convention
        why: It follows from the rank, which cannot be larger than the number of runs.
  - ask: >-
      A rule widens each run's limits by the errors seen in all the other runs, and covers 95%.
      Why is that weak evidence?
    options:
      - say: It would come out near 95% on almost any data
        right: true
        why: >-
          Each run is judged against a set that includes the future. A method that drifts passes,
          though in use it would fail. Judge by earlier runs alone.
      - say: 95% is too low
        why: >-
          It is just what the limits claim. The trouble is that the test could hardly have given
          anything else.
      - say: It uses too few runs
        why: It uses more than a laboratory would have had at the time.
checks:
  - exercise: 1
    what: the margin that the worst run needed, in mg/L
    answer: '1.2'
    hint: Its error is 1.3, and its limit reached 0.5.
    slips:
      - gives: 1.3 - 0.5
        hint: The margin is added as a square, so subtract the squares.
  - exercise: 1
    what: the half-width of the widened limits, in mg/L
    answer: '1.25'
    hint: Interpolate between the margins of ranks 28 and 29.
    slips:
      - gives: 0.75 + 1.0
        hint: Add the squares, and take the root.
  - exercise: 2
    what: the number of runs
    answer: '99'
    hint: The rank cannot be larger than the number of runs.
