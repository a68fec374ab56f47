quick:
  - ask: Why is the Wald interval from maximum likelihood too short in a small study?
    options:
      - say: It underestimates the variances, and then treats them as known
        right: true
        why: >-
          Maximum likelihood ignores the fitting of the lines, and a normal multiplier
          ignores the variances' own error.
      - say: Its estimate of the concentration is badly biased
        why: The estimate is nearly unbiased. It is the standard error that is too small.
      - say: The simulation has too few studies
        why: That would make the measured coverage uncertain, and would not make it low.
  - ask: >-
      A method covers 95% of the time in its authors' simulations. What should you do before you
      rely on it?
    options:
      - say: Nothing more
        why: Their designs may not be like yours, and coverage says nothing of width.
      - say: Repeat their simulations with another seed
        why: That checks their arithmetic, but only for their designs.
      - say: Simulate your own design, and look at width too
        right: true
        why: A method can keep its level by being far wider than it need be.
  - ask: >-
      A 95% interval contains the truth in 92 of 100 simulated studies. What does that show?
    options:
      - say: That the interval is too short
        why: The Monte Carlo error is 2.2 points, so a sound method would often do as badly.
      - say: Little, because 100 studies are too few
        right: true
        why: >-
          By equation {eq}`eq-cover-error`, 92 is less than two Monte Carlo errors from 95. It takes
          thousands of studies to see so small a gap.
      - say: That the interval is right
        why: A method whose true coverage is 90% would often give this count too.
checks:
  - exercise: 1
    what: the Monte Carlo error for 5,000 studies, as a fraction
    answer: '0.0031'
    hint: It is the root of p(1 − p)/N.
    slips:
      - gives: 0.95 * 0.05 / 5000
        hint: That is the variance. Take its square root.
  - exercise: 1
    what: the number of studies needed
    answer: '1069'
    hint: Solve for N, with a standard error of 0.02/3.
    slips:
      - gives: 0.95 * 0.05 / 0.02**2
        hint: That makes the gap one Monte Carlo error, and you want three.
