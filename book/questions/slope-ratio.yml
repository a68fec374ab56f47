quick:
  - ask: In a slope-ratio assay, what do the lines have in common?
    options:
      - say: Their slope
        why: That is the parallel-line assay, which is straight in the logarithm of the dose.
      - say: Their intercept
        right: true
        why: >-
          With nothing added, every preparation is the same basal diet. The lines fan out from
          that point.
      - say: Nothing
        why: >-
          Fitted separately they would waste the knowledge that a dose of zero is the same for
          all.
  - ask: >-
      The response levels off at the higher doses, but straight lines are fitted anyway. What
      happens to the ratio?
    options:
      - say: It is pulled towards 1
        right: true
        why: >-
          The stronger preparation gets nearer the plateau, so its slope is flattened more.
      - say: It is pushed away from 1
        why: >-
          The stronger preparation loses more slope than the weaker, which brings them together.
      - say: Nothing, since both lines are flattened
        why: That is so only if their doses are matched to give the same responses.
  - ask: >-
      What does a slope-ratio assay check that reading one dose of the test off a standard curve
      cannot?
    options:
      - say: That the standard's response is straight
        why: A standard curve with several levels can check that too.
      - say: That the readings are precise
        why: Replicates show that in either design.
      - say: That the test's response is straight, and starts from the same intercept
        right: true
        why: One dose gives one point, and a line can be drawn through any point.
checks:
  - exercise: 1
    what: the ratio
    answer: '0.75'
    hint: Divide the test's slope by the standard's.
    slips:
      - gives: 25 / 30
        hint: Take the blank's response from each first.
      - gives: 10 / 7.5
        hint: That is the standard relative to the test.
  - exercise: 1
    what: its lower limit
    answer: '0.62'
    within: 0.006
    hint: Solve Fieller's quadratic, with the covariance of the two slopes.
    slips:
      - gives: 0.75 - 2.18 * sqrt(0.5 + 0.75**2 * 0.5) / 10
        hint: The lines have one intercept, so their covariance must come in.
