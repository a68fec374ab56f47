quick:
  - ask: What stays the same from one fiducial draw to the next?
    options:
      - say: The parameters
        why: That is the bootstrap, which makes new readings from the fitted parameters.
      - say: The errors
        why: They are drawn afresh each time, from their known distribution.
      - say: The readings
        right: true
        why: Each draw asks which parameters would have given these very readings.
  - ask: Why can two fiducial intervals for the same model and readings differ?
    options:
      - say: There is more than one way to reduce the readings to a few equations
        right: true
        why: >-
          There are more readings than parameters, so someone must choose which sums to match.
      - say: They cannot, apart from the noise of the simulation
        why: Algorithm 1 and its repair differ however many draws are made.
      - say: One of them must use Student's $t$
        why: Neither needs it. Solving for the standard deviation in each draw does the same job.
  - ask: >-
      You change every concentration from µg/L to mg/L. What should happen to an interval?
    options:
      - say: It should stay numerically the same
        why: It is in the units of the concentrations, so it must change with them.
      - say: It should be the same interval, in the new units
        right: true
        why: >-
          The units carry no information. A method that fails this simple test has something arbitrary
          in it.
      - say: It should become relatively shorter
        why: Smaller numbers are no more precise than large ones.
checks:
  - exercise: 1
    what: the first draw's solution for σ
    answer: '4'
    within: 0.02
    hint: Divide the readings' sum of squares by the errors', each about its own mean, and take the root.
    slips:
      - gives: '16'
        hint: That is the variance.
      - gives: sqrt(8 / 0.77)
        hint: Subtract the errors' mean before you square them.
  - exercise: 1
    what: its solution for μ
    answer: '1.8'
    hint: Subtract σ times the mean error from the mean reading.
    slips:
      - gives: 3 + 4 * 0.3
        hint: The error was added to make the reading, so it must be subtracted.
  - exercise: 2
    what: the ratio of the widths
    answer: '0.7'
    hint: Put s in place of sigma in the last two lines of the worked example.
