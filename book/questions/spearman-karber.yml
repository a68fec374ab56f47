quick:
  - ask: >-
      At one dose 30% of the subjects respond, and at the next 70%. What does the method conclude?
    options:
      - say: That 40% of the subjects have a tolerance between those doses
        right: true
        why: They are the ones that withstand the lower dose but not the higher.
      - say: That 70% have a tolerance between those doses
        why: That figure includes the 30% whose tolerance is below the lower dose.
      - say: That the tolerances are normally distributed
        why: The method assumes only that the log tolerances are symmetrical.
  - ask: When must the counts be trimmed?
    options:
      - say: When a proportion falls from one dose to the next
        why: That calls for smoothing, which pools the two groups.
      - say: When the response does not run from none to all
        right: true
        why: Some tolerances then lie outside the doses tried, so their mean is unknown.
      - say: When there is only one partial response
        why: Trimming cannot help with that. It needs doses that are closer together.
  - ask: An assay with one partial response has very narrow limits. What should you think?
    options:
      - say: The median is very well known
        why: No dose was tried within the step in which it lies.
      - say: A probit line would do better
        why: With one partial response, there is usually no slope to fit.
      - say: The limits are probably too short
        right: true
        why: They ignore the error of placing every tolerance at the middle of its step.
checks:
  - exercise: 1
    what: the median effective dose
    answer: '39.8'
    hint: Multiply each rise by the log dose at the middle of its step, and add.
    slips:
      - gives: '1.6'
        hint: That is the logarithm of the dose.
  - exercise: 1
    what: the standard error of its logarithm
    answer: '0.192'
    hint: Add p(1 − p)/n for the two partial responses.
    slips:
      - gives: '0.037'
        hint: That is the variance. Take its square root.
  - exercise: 2
    what: the median effective dose
    answer: '4.29'
    hint: Pool the second and third groups first.
