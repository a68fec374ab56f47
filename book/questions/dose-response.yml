quick:
  - ask: >-
      A viability curve falls from 100 to 40. What is the response at its relative IC50?
    options:
      - say: '50'
        why: >-
          That is the absolute IC50, which is measured towards zero. Here it needs a higher dose.
      - say: '70'
        right: true
        why: A relative IC50 lies half way between the curve's own plateaus.
      - say: It has none
        why: >-
          A relative IC50 exists whenever the curve has two plateaus. An absolute one may not.
  - ask: >-
      Why is it wrong to work out the half-way response, and then read it off the curve as an
      exact target?
    options:
      - say: The target comes from the fitted plateaus, which have errors of their own
        right: true
        why: >-
          Those errors are tied to the curve's, and must be carried through. Profile limits do
          so by fitting the plateaus again at each trial dose.
      - say: It gives another estimate of the EC50
        why: The estimate is the same. It is the limits that are wrong.
      - say: A logistic curve cannot be read backwards
        why: It can, anywhere between its plateaus.
  - ask: The response is still falling at the highest dose. What does that do to the relative EC50?
    options:
      - say: Nothing, if the curve fits the points well
        why: Curves with very different plateaus, and so different EC50s, fit equally well.
      - say: It may have no upper limit
        right: true
        why: The lower the unseen plateau, the higher the dose that goes half way to it.
      - say: It cannot be calculated
        why: A program will still give a number, which is why you must look at its limits.
checks:
  - exercise: 1
    what: the relative IC90, in µM
    answer: '18'
    hint: Multiply C by the odds to the power 1/B.
    slips:
      - gives: 6 * 9
        hint: Raise the odds to the power 1/B.
      - gives: 6 / 3
        hint: That is the IC10.
  - exercise: 1
    what: the absolute IC50, in µM
    answer: '7.75'
    hint: First find what proportion of the way between the plateaus a viability of 50 lies.
    slips:
      - gives: '6'
        hint: That is the relative IC50, at which the viability is 60.
  - exercise: 2
    what: the rise in the EC50, in percent
    answer: '7'
    hint: 'Fit again with fixed={"D": 0}, and compare the two estimates.'
