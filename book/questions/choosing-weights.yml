quick:
  - ask: >-
      You try four weightings on twelve readings, and keep the one that looks best. What is wrong
      with its 95% limits?
    options:
      - say: They treat a choice made from noisy data as if it were known
        right: true
        why: >-
          Twelve readings often favour the wrong weights. Averaging over the candidates, as `weights="auto"`
          does, allows for that.
      - say: Nothing, if its residuals look even
        why: They look even partly because you chose the weights that made them so.
      - say: They are too long
        why: They are too short, and so cover less often than they claim.
  - ask: Why is the relative standard error a poor way to choose between weightings?
    options:
      - say: It favours no weights
        why: An unweighted line usually has the largest percentage errors at the low end.
      - say: It cannot be found without replicates
        why: It needs only each standard's error when it is read back.
      - say: It favours $1/x^2$ whatever the true scatter
        right: true
        why: That weighting minimises almost the same sum of squared percentage errors.
  - ask: >-
      With automatic weights, a result from 12 readings has 5 degrees of freedom and not 10. Why?
    options:
      - say: Five readings were left out
        why: Every reading is fitted, blanks included.
      - say: The candidates disagree about the scatter at that concentration
        right: true
        why: >-
          Equation {eq}`eq-weights-df` turns their disagreement into fewer degrees of freedom, and so
          into a larger $t$.
      - say: The line does not fit
        why: That is tested separately, and raises a flag.
checks:
  - exercise: 1
    what: the first candidate's probability
    answer: '0.75'
    hint: Divide its likelihood by the total of the two.
    slips:
      - gives: 2 / 3
        hint: The likelihoods are as 3 to 1, so their total is 4.
  - exercise: 1
    what: the averaged variance
    answer: '2.0'
    hint: Average the logarithms of the variances, and then undo the logarithm.
    slips:
      - gives: 0.75 * 1 + 0.25 * 16
        hint: You averaged the variances themselves. Average their logarithms.
      - gives: '4'
        hint: Weight each logarithm by its candidate's probability.
