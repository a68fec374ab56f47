quick:
  - ask: >-
      A sample reads just short of the curve's upper plateau. What is its interval like?
    options:
      - say: Short, because the response is large
        why: >-
          What matters is how fast the response changes with concentration, and on a plateau it
          hardly does.
      - say: Long and lopsided, and perhaps with no upper limit
        right: true
        why: >-
          Very different concentrations give nearly the same response there. Dilute the sample,
          and read it again.
      - say: The same as anywhere else, as a percentage
        why: >-
          The response's error may be a constant percentage, but it is divided by the curve's
          slope: see equation {eq}`eq-elisa-se`.
  - ask: Why do we fit the logarithm of the response?
    options:
      - say: It turns errors that are a constant percentage into errors of constant size
        right: true
        why: >-
          Least squares needs the same scatter everywhere. On the log scale, a 5% error is the
          same size at every response.
      - say: It straightens the curve
        why: The curve is still S-shaped on that scale, and still needs its four parameters.
      - say: It lets us use a standard of zero
        why: The logistic takes a concentration of zero on either scale.
  - ask: >-
      A sample's three wells are filled from one dilution, which has a pipetting error. What follows?
    options:
      - say: The wells disagree, and the library flags them
        why: They share the error, so they agree as well as ever.
      - say: The error averages out over the three wells
        why: Only errors that differ from well to well average out.
      - say: The interval is too short
        right: true
        why: >-
          Three wells that err together are taken for three independent readings, and so look
          more precise than they are.
checks:
  - exercise: 1
    what: the first sample's concentration, in ng/mL
    answer: '5'
    within: 0.04
    hint: Take the geometric mean of the readings, and use the inverse of the curve.
  - exercise: 1
    what: the second sample's concentration
    answer: '47'
    hint: The fraction is (A − y)/(y − D). Raise it to the power 1/B, and multiply by C.
    slips:
      - gives: 5 * 89
        hint: Raise the fraction to the power 1/B, which here is a square root.
      - gives: 5 * sqrt(1.779 / 0.021)
        hint: You took the arithmetic mean. On the log scale the mean is geometric.
  - exercise: 1
    what: the second sample's relative standard error, in percent
    answer: '44'
    within: 0.6
    hint: Multiply s by the root of 1/m + h, and divide by the slope.
    slips:
      - gives: 100 * 0.1 * sqrt(0.5) / 0.180
        hint: You left out h, the curve's own error.
      - gives: 100 * 0.1 * sqrt(1.14) / 0.180
        hint: The sample was read twice, so 1/m is a half.
  - exercise: 2
    what: the ratio of the diluted sample's limits
    answer: '1.9'
    hint: >-
      Predict the response at a tenth of the estimate, and invert it with n_readings=3.
