quick:
  - ask: Why can one antibody not measure two similar analytes?
    options:
      - say: Many different mixtures give the same reading
        right: true
        why: >-
          One reading is one equation, which allows a whole line of mixtures. A second antibody
          gives a second line, to cross it.
      - say: Its readings are too noisy
        why: Even a perfect reading would leave the mixture undecided.
      - say: The two analytes react with each other
        why: They need not. It is enough that both bind to the antibody.
  - ask: Both antibodies have cross-reactivities near 1. What is measured well?
    options:
      - say: Each analyte, but not the total
        why: >-
          It is the other way round. The two lines are nearly parallel, so their crossing slides
          a long way.
      - say: The total, but neither analyte
        right: true
        why: >-
          The crossing slides along the lines, and along them the total hardly changes. The two
          errors have opposite signs, and cancel.
      - say: Nothing
        why: Each antibody still responds to nearly the sum of the two.
  - ask: How do you get limits for the proportion of one analyte in the total?
    options:
      - say: Divide its two limits by the total's two limits
        why: The estimates are correlated, and their limits do not occur together.
      - say: It cannot be done without a formula for the standard error
        why: The bootstrap needs no such formula.
      - say: Work out the proportion in every resample, and take percentiles
        right: true
        why: >-
          Each resample keeps the two estimates together, so their correlation is allowed for.
checks:
  - exercise: 1
    what: atrazine, in ppb
    answer: '1.0'
    hint: Solve z = x₁ + 0.8x₂ and z′ = x₁ + 1.2x₂.
    slips:
      - gives: '2.0'
        hint: That is simazine.
  - exercise: 1
    what: atrazine's standard error
    answer: '0.36'
    hint: Square each multiplier of z and z′, add, take the root, and multiply by 0.1.
    slips:
      - gives: 0.1 * (1.2 + 0.8) / 0.4
        hint: Independent errors add as squares.
  - exercise: 1
    what: the total's standard error
    answer: '0.071'
    hint: The total is the average of z and z′.
    slips:
      - gives: hypot(0.3606, 0.3536)
        hint: The two estimates are not independent. Their errors largely cancel in the total.
  - exercise: 2
    what: the lower limit of atrazine's proportion, in percent
    answer: '36'
    hint: Divide the first row by the sum of the rows, and take the 5th percentile.
