quick:
  - ask: A qPCR gives 1,000 copies, with a lower limit of 500. About where is the upper limit?
    options:
      - say: 1,500
        why: That would be symmetric in copies. The limits are symmetric in their logarithm.
      - say: 2,000
        right: true
        why: >-
          The lower limit is the estimate divided by 2, so the upper is the estimate times 2, as in
          equation {eq}`eq-log-factor`.
      - say: It cannot be found without the slope
        why: The slope has already done its work in setting the factor, which the lower limit shows.
  - ask: Two of a sample's six wells are "Undetermined". What does the mean Cq of the other four give?
    options:
      - say: An amount that tends to be too high
        right: true
        why: The wells that failed are those that got no copy, so the rest overstate the sample.
      - say: The right amount, with wider limits
        why: That would be so if wells failed at random. They fail because they contain no copy.
      - say: An amount that tends to be too low
        why: Leaving out the emptiest wells can only raise the average of those that remain.
  - ask: Why does a line in log amount give no detection limit?
    options:
      - say: Because the method can detect any amount
        why: It cannot. Even a perfect qPCR needs 3 copies a well to detect 95% of the time.
      - say: Because its slope is negative
        why: A falling line in the amount itself has a detection limit like any other.
      - say: Because a blank is nowhere on the line
        right: true
        why: >-
          Zero has no logarithm, so the model says nothing of how a blank reads. The limit needs its
          own experiment, with replicates of weak standards.
checks:
  - exercise: 1
    what: the efficiency, as a percentage
    answer: '96.8'
    hint: Raise 10 to the power of minus one over the slope, and take away 1.
    slips:
      - gives: 100 * 10 ** (1 / 3.4)
        hint: That is the factor by which each cycle multiplies the copies. Take away 100%.
  - exercise: 1
    what: the copies in the undiluted sample
    answer: '5000'
    hint: Read the log amount off the line, take its antilogarithm, and then undo the dilution.
    slips:
      - gives: '1000'
        hint: That is the amount in the well. The sample was diluted fivefold.
      - gives: 5 * 3
        hint: Take the antilogarithm before you multiply by the dilution.
  - exercise: 3
    what: the copies that the line reports
    answer: '212'
    hint: Find the sample's Cq with an efficiency of 0.9, and read it back with one of 1.
