quick:
  - ask: How should the potencies from several assays be combined?
    options:
      - say: Average their logarithms, each weighted by the reciprocal of its variance
        right: true
        why: >-
          Errors are nearly symmetrical on that scale, and precise assays count for more. Test
          first whether the assays agree.
      - say: Take their plain average
        why: >-
          A poor assay would count as much as a good one, and 2 and ½ would average to more than
          1.
      - say: Keep the one with the shortest limits
        why: That wastes the others, and hides any variation between assays.
  - ask: One assay has half the standard error of another. How much more weight should it get?
    options:
      - say: Twice as much
        why: Weights go by the variances, which are the squares of the standard errors.
      - say: Four times as much
        right: true
        why: Its variance is a quarter of the other's.
      - say: All of the weight
        why: The rougher assay still has some information to add.
  - ask: Three assays pass the test of homogeneity. What has that shown?
    options:
      - say: That nothing varies between assays
        why: With so few assays, the test often misses real variation.
      - say: That the combined potency has no bias
        why: An error that is the same in every assay never shows as disagreement.
      - say: Only that any variation between them was too small for the test to detect
        right: true
        why: If such variation is known from experience, allow for it whatever the test says.
checks:
  - exercise: 1
    what: the combined potency
    answer: '1.32'
    hint: Weight each log potency by one over its squared standard error.
    slips:
      - gives: 10 ** 0.15
        hint: That is the unweighted mean.
      - gives: 10 ** ((0.1 / 0.02 + 0.2 / 0.04) / 75)
        hint: The weights are one over the variances, and not over the standard errors.
  - exercise: 2
    what: the number of assays
    answer: '10'
    hint: The standard error of the mean of K assays is 0.065 over the square root of K.
