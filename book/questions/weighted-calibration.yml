quick:
  - ask: >-
      The scatter grows with the concentration, and you fit without weights. What are the intervals
      like?
    options:
      - say: Too long everywhere
        why: >-
          One average $s$ is used throughout. It is too large at one end, but too small at the
          other.
      - say: Too long at the low end, and too short at the high end
        right: true
        why: Every reading is taken to be as noisy as the average standard.
      - say: Right, though the line is biased
        why: The line is not biased. It is the standard errors that are wrong.
  - ask: You weight the standards by $1/x^2$. What about the unknown?
    options:
      - say: It needs no weight, since it is not fitted
        why: >-
          Its own scatter is usually the largest part of its error, and the weight is what says
          how large that is.
      - say: It takes the standards' average weight
        why: That is right only at one concentration.
      - say: It takes the weight that the formula gives at its own concentration
        right: true
        why: >-
          The term $1/m$ becomes $1/(mw)$, as in equation {eq}`eq-weights-gap`. Forgetting this
          does more harm than choosing a slightly wrong formula.
  - ask: >-
      One standard lies far from the line, and the rest lie close to it. What should you do first?
    options:
      - say: Look for a slip in that standard
        right: true
        why: >-
          One outlier can look like growing scatter. Correct it if you can trace it, and otherwise
          use a robust fit.
      - say: Weight by $1/x^2$
        why: That changes the limits of every sample, to explain a single reading.
      - say: Nothing, since least squares averages it away
        why: It pulls the line towards itself and inflates $s$, so every interval is longer.
checks:
  - exercise: 1
    what: the weighted mean of the concentrations
    answer: '1.385'
    hint: Divide the sum of the products wx by W.
    slips:
      - gives: '4.5'
        hint: That is the plain mean.
  - exercise: 1
    what: the standard error, in mg/L
    answer: '0.48'
    hint: >-
      Add the unknown's term 1/w, 1/W and the slope's term, take the root, and multiply by s/b.
    slips:
      - gives: 0.05 * sqrt(1 + 0.77 + 29.03)
        hint: You gave the unknown a weight of 1. At 8 mg/L its weight is 1/64.
      - gives: 0.05 * 8
        hint: That is the unknown's own error. Add the line's.
  - exercise: 2
    what: the new lower limit
    answer: '4.92'
    hint: Multiply reading_weight by 100 as well.
