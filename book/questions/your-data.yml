quick:
  - ask: >-
      The top standard is 40 mg/L. A sample diluted tenfold reads as 26 mg/L, so its concentration is 260. Is
      that an extrapolation?
    options:
      - say: Yes, since 260 is above 40
        why: The instrument never saw 260 mg/L. It saw the diluted sample.
      - say: No, since 26 is among the standards
        right: true
        why: The curve is used only at 26. The estimate and both limits are then multiplied by 10.
      - say: Only its upper limit is
        why: Both limits, as they were read, lie among the standards too.
  - ask: >-
      You subtract the mean blank from every reading, and fit a line with an intercept. What
      happens to a sample's limits?
    options:
      - say: They widen, by the blank's error
        why: That error enters the sample's reading and the intercept alike, and so cancels.
      - say: They move down
        why: The line moves down by as much as the sample's reading does.
      - say: Nothing
        right: true
        why: The intercept falls by the same amount as the reading, and the residuals are unchanged.
  - ask: The command gives results, and a doubt about a column that it did not use. What next?
    options:
      - say: Decide what the column means, and give the option that says so
        right: true
        why: Only you know what was done. The option settles the doubt, and is kept on record.
      - say: Delete the column
        why: That hides the question without answering it, and alters the raw file.
      - say: Report the results if the fit is good
        why: A good fit to the standards cannot show that two samples were pooled by mistake.
checks:
  - exercise: 1
    what: the combined estimate
    answer: '61.6'
    hint: Multiply each reading and its standard error by the dilution, and then find the weight.
    slips:
      - gives: (62 + 60) / 2
        hint: The two are not equally precise once the dilutions are undone.
      - gives: 0.2 * 62 + 0.8 * 60
        hint: The estimate with the smaller variance gets the larger weight.
  - exercise: 1
    what: its standard error
    answer: '0.89'
    within: 0.006
    hint: Square each weight, multiply by its variance, add, and take the root.
    slips:
      - gives: 0.64 * 1 + 0.04 * 4
        hint: That is the variance. Take its square root.
