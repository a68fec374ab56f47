quick:
  - ask: In what do two parallel logistic curves differ?
    options:
      - say: Their EC50s
        right: true
        why: One curve is the other slid along the log dose axis.
      - say: Their plateaus
        why: A dilution of the standard reaches the same plateaus, given enough of it.
      - say: Their steepness
        why: The distance between them would then depend on the height at which it is measured.
  - ask: >-
      Two curves differ very slightly in steepness, and the assay is very precise. What do the
      two tests of parallelism say?
    options:
      - say: Both pass it
        why: >-
          The F test asks whether there is any difference, and a precise assay can see a tiny
          one.
      - say: Both fail it
        why: >-
          Equivalence asks only that the difference be shown to lie within bounds that you chose.
      - say: The F test may fail it, while equivalence passes it
        right: true
        why: >-
          Precision makes the F test harder to pass, and equivalence easier. Only the second rewards
          good work.
  - ask: Three wells are filled from each tube of one dilution series. What does their scatter measure?
    options:
      - say: All the error in the potency
        why: An error in a dilution affects the three wells alike, so it leaves no scatter.
      - say: The error of the dilutions
        why: That shows only between series that were made separately.
      - say: Only the error from well to well
        right: true
        why: Limits that rest on it are too short, unless the dilutions are nearly perfect.
checks:
  - exercise: 1
    what: the relative potency
    answer: '0.8'
    hint: Divide the standard's EC50 by the test's.
    slips:
      - gives: 15 / 12
        hint: A higher EC50 means a weaker preparation.
  - exercise: 1
    what: the test's EC90, in ng/mL
    answer: '45'
    hint: The ratio of equally effective doses is the same at every height.
    slips:
      - gives: 36 * 0.8
        hint: The test is weaker, so it needs a higher dose.
