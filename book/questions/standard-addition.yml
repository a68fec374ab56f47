quick:
  - ask: >-
      Something in a sample absorbs light at the analyte's wavelength. What does standard addition
      do about it?
    options:
      - say: It removes the error, since every portion has the same matrix
        why: >-
          That argument works for a change of slope. This signal lifts the whole line, and so moves
          the point at which it meets zero.
      - say: It shows the error as a bend in the line
        why: The same signal is added to every portion, so the line stays straight.
      - say: Nothing, and the extra signal is counted as analyte
        right: true
        why: The method assumes that no analyte means no response.
  - ask: >-
      You expect a sample to contain about 2 mg/L, and the response is straight up to 20. Which largest
      spike gives the shortest limits?
    options:
      - say: 0.5 mg/L, to disturb the sample least
        why: The line would be carried back four times its own length, which magnifies its error.
      - say: 10 mg/L
        right: true
        why: >-
          Widely spread spikes fix the slope well, and the total is still within the straight range.
      - say: It makes no difference, for the same number of readings
        why: The slope's error depends on $S_{xx}$, which grows with the square of the spikes.
  - ask: You add spike after spike to one solution, and ignore its growing volume. What happens?
    options:
      - say: The estimate is too high
        right: true
        why: >-
          The later readings are diluted, so the line is too shallow and meets zero too far to the left.
      - say: The estimate is too low
        why: Dilution lowers the slope, and the estimate is the intercept divided by the slope.
      - say: Nothing, since sample and spike are diluted alike
        why: The first reading is not diluted at all, and each later one is diluted more.
checks:
  - exercise: 1
    what: the concentration in the original sample, in mg/L
    answer: '20'
    hint: Divide the intercept by the slope, and then undo the dilution.
    slips:
      - gives: 0.200 / 0.050
        hint: That is the concentration in the solutions, after a fivefold dilution.
  - exercise: 1
    what: the half-width of its Wald interval
    answer: '2.1'
    hint: Multiply the standard error by t, and by the dilution.
    slips:
      - gives: 5 * 3.18 * 0.1 * 2.8 ** 0.5
        hint: You included a term for the unknown's own reading, but zero is not a reading.
      - gives: 3.18 * 0.134
        hint: The limits must be multiplied by the dilution too.
  - exercise: 2
    what: the right standard error
    answer: '0.75'
    hint: Use standard_addition, and look at its standard_error.
    slips:
      - gives: '0.95'
        hint: That is the colleague's, which treats 0 as a reading with an error.
