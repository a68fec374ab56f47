quick:
  - ask: An unknown has been read seven times. What should you read off the line?
    options:
      - say: Each reading, and then take the standard error of the seven answers
        why: >-
          All seven answers come from the same line, so their scatter shows nothing of that line's
          error. The interval would be too short.
      - say: The mean of the seven, once
        right: true
        why: >-
          The standard error then has a term for the readings, which shrinks as $1/m$, and terms
          for the line, which do not.
      - say: The reading nearest the centre of the standards
        why: That throws six readings away, and pulls the answer towards the centre.
  - ask: The test for lack of fit gives $p$ = 0.0001. What does that say?
    options:
      - say: >-
          The levels' means stray from the line by more than the replicates' scatter explains
        right: true
        why: >-
          The test divides the mean square for lack of fit by that for pure error. The line is
          the wrong shape, or each level has an error of its own.
      - say: The slope is significantly different from zero
        why: >-
          That is another test. A line can have a very clear slope and still be the wrong shape.
      - say: The replicates are too scattered
        why: >-
          Their scatter is the test's yardstick. More of it would make the $F$ ratio smaller.
  - ask: Why not regress concentration on response, and read the answer off directly?
    options:
      - say: It cannot be done with replicates
        why: It can be done with any data. The trouble is in the answer that it gives.
      - say: Its estimates are always too high
        why: They are too high for low samples, and too low for high ones.
      - say: It pulls every estimate towards the mean of the standards
        right: true
        why: >-
          It shrinks the distance from that mean by the factor $R^2$, as equation {eq}`eq-zinc-shrink`
          shows. That is a bias, which no number of replicates removes.
checks:
  - exercise: 1
    what: the F ratio
    answer: '6'
    hint: Divide the mean square for lack of fit by that for pure error.
    slips:
      - gives: 12 / 6
        hint: Divide each sum of squares by its degrees of freedom first.
      - gives: (6 / 1) / (6 / 3)
        hint: Each level has two readings, so its squared distance from the line counts twice.
  - exercise: 1
    what: the estimate, in mg/L
    answer: '7.27'
    hint: Read the mean of the three readings off the line.
    slips:
      - gives: 11 / 1.1
        hint: Take away the intercept before you divide by the slope.
  - exercise: 1
    what: the pooled standard deviation
    answer: '2.31'
    hint: Add the line's sum of squares to the unknown's, and divide by n + m − 3.
    slips:
      - gives: 32 / 6
        hint: That is the variance. Take its square root.
      - gives: sqrt(18 / 4)
        hint: That is from the standards alone. Pool the unknown's scatter with it.
      - gives: sqrt(20 / 5)
        hint: Use the line's whole sum of squares, and not only the pure error.
  - exercise: 2
    what: how far the ordinary estimate moves, in mg/kg
    answer: '50'
    hint: Divide the change in response by the slope.
  - exercise: 3
    what: the expected width of the better design, in mg/kg
    answer: '47'
    hint: Use invcal.plan, with the zinc line's slope and sigma.
