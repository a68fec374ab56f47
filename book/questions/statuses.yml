quick:
  - ask: A result has the flag "lack of fit" and the status "ok". What does that mean?
    options:
      - say: The test was a false alarm
        why: The bend may well be real. The status does not dispute the test.
      - say: The standards depart from the curve, but too little to matter to this result
        right: true
        why: The flag reports the evidence, and the status judges the size of the fault.
      - say: Every result from this curve is ok
        why: The same bend is a larger proportion of a low result, which may be marked "check".
  - ask: An unweighted line's 95% limits contain all of 121 controls. What should you look at next?
    options:
      - say: Nothing, since the limits never miss
        why: They should miss about six times. Limits that never miss may be too long to be useful.
      - say: Their width, especially at low concentrations
        right: true
        why: If the scatter grows with the concentration, low results get far too long an interval.
      - say: Whether a validation would shorten them
        why: A validation only widens limits. It is weights that can shorten them.
  - ask: A run has no control, and all its results are "ok". Which fault could it still have?
    options:
      - say: A large bend in the curve
        why: The standards would show that, and the results would be marked "check".
      - say: A result far above the top standard
        why: That result would be "out of range".
      - say: A stock solution of the wrong strength
        right: true
        why: All the standards are then wrong together, and still lie on a good line.
checks:
  - exercise: 1
    what: the possible shift of the result of 5 mg/L, in percent
    answer: '8'
    hint: Divide each deviation by the result or by its own level, whichever is larger.
    slips:
      - gives: 100 * 1.5 / 5
        hint: A deviation at a higher level is divided by that level, and not by the result.
  - exercise: 1
    what: the possible shift of the result of 40 mg/L, in percent
    answer: '1.5'
    hint: Work out all four terms, and take the largest.
    slips:
      - gives: 100 * 1.5 / 40
        hint: A deviation at a higher level is divided by that level, and not by the result.
  - exercise: 2
    what: the percentage of the good results that are ok
    answer: '27'
    hint: Divide by the number of good results.
    slips:
      - gives: 100 * 40 / 200
        hint: That is the percentage of all the results.
