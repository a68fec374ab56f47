quick:
  - ask: >-
      A curve's 95% intervals contain a QC sample's true value in only 70% of runs, though the
      standards fit well. What is the likeliest cause?
    options:
      - say: Too few standards
        why: Student's $t$ already allows for few standards, by making the intervals longer.
      - say: An error that the samples have and the standards do not
        right: true
        why: >-
          Preparation, the matrix and the stock of the day move a result without making the standards
          scatter.
      - say: Bad luck
        why: Over a few runs that is possible. Over twenty or more it is very unlikely.
  - ask: You can afford twelve QC results. Which design says most about a future result?
    options:
      - say: One run of twelve
        why: That measures repeatability, and nothing of what changes from run to run.
      - say: Three runs of four
        why: >-
          This is the least that will do. The variation between runs then has only 2 degrees of
          freedom.
      - say: Six runs of two
        right: true
        why: >-
          The bias and the variation between runs are both known only as well as the number of
          runs allows.
  - ask: A validation shows that a method reads 10% low, with very little scatter. What will help?
    options:
      - say: Looking for a step that loses some of the analyte
        right: true
        why: A bias has a cause. Until it is found, the upper limit must be moved out to allow for it.
      - say: More replicates of each sample
        why: Replicates reduce scatter. Every one of them has the same bias.
      - say: More standards
        why: They shorten the interval about the same wrong answer.
checks:
  - exercise: 1
    what: the repeatability, in mg/L
    answer: '0.14'
    hint: Pool the scatter of the results about their own run's mean.
    slips:
      - gives: '0.1'
        hint: Each run's two results have one degree of freedom between them, and not two.
  - exercise: 1
    what: the intermediate precision, in mg/L
    answer: '0.37'
    hint: >-
      Add half the variance within runs to the variance of the runs' means, and take the root.
    slips:
      - gives: sqrt(0.13 + 0.02)
        hint: The runs' means already include half the variance within runs.
      - gives: sqrt(0.13)
        hint: That is the scatter of the runs' means. One result scatters more.
  - exercise: 1
    what: the half-width H, in mg/L
    answer: '1.63'
    hint: Allow for the error of the bias too, and multiply by t.
    slips:
      - gives: 3.8 * sqrt(0.14)
        hint: Add the variance of the estimated bias, v/3.
      - gives: 1.96 * sqrt(0.14 + 0.13 / 3)
        hint: With three runs, the multiplier is t = 3.8.
  - exercise: 2
    what: the chance of four or more misses, in percent
    answer: '1.6'
    hint: Use the binomial distribution, with 20 trials and a chance of 0.05.
    slips:
      - gives: 100 * comb(20, 4) * 0.05**4 * 0.95**16
        hint: That is the chance of exactly four. Add the chances of more.
