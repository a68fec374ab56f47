quick:
  - ask: Why must the lines of the standard and the test be parallel?
    options:
      - say: So that the scatter is the same for both
        why: That is a separate assumption. Lines can be parallel whatever their scatter.
      - say: Otherwise the ratio of equally effective doses depends on the response chosen
        right: true
        why: >-
          A potency is one horizontal distance between the lines, and only parallel lines have
          one.
      - say: So that the slope is significant
        why: The test of regression asks that. Two flat lines are parallel too.
  - ask: A noisy assay passes the test of parallelism. What has it shown?
    options:
      - say: That the lines are parallel
        why: A test that is not significant shows only that it could not tell.
      - say: That the potency is precise
        why: The noise that passed the test also widens the potency's limits.
      - say: Little, since it could hardly have failed
        right: true
        why: >-
          The test divides the difference in slope by the noise. To show that slopes are alike,
          ask that the whole interval for their difference be small.
  - ask: You analyse the logarithms of the responses. What must be done to the potency afterwards?
    options:
      - say: Take its antilogarithm once more
        why: The responses were transformed, and the potency is a ratio of doses.
      - say: Nothing
        right: true
        why: Doses that give equal responses on one scale give equal responses on any other.
      - say: Divide it by the slope
        why: The slope has been used already, to turn a vertical gap into a horizontal one.
checks:
  - exercise: 1
    what: the F ratio for non-parallelism
    answer: '1'
    within: 0.01
    hint: >-
      Add Sxx times the squared distance from the common slope for both lines, and divide by s².
  - exercise: 1
    what: the potency
    answer: '2.00'
    hint: >-
      Divide the difference in mean response by the common slope, and take the power of 10.
    slips:
      - gives: '0.3'
        hint: That is the logarithm of the potency.
      - gives: 10 ** -0.3
        hint: >-
          That is the standard's potency relative to the test. The test gives the larger response.
  - exercise: 1
    what: its upper limit
    answer: '2.88'
    within: 0.02
    hint: Use Fieller's limits for M, and take the power of 10.
    slips:
      - gives: 10 ** (0.3 + 2.18 * sqrt(4 + 4 * 0.09) / 30)
        hint: That is the Wald limit, which leaves out g.
