quick:
  - ask: >-
      Injections vary by 1%, and the internal standard's peak has an error of its own of 4%. What
      does dividing by it do to the precision?
    options:
      - say: It improves it
        why: It removes the 1% that is common to the two peaks, but brings in a larger error.
      - say: It makes it worse
        right: true
        why: The ratio exchanges the common 1% for the internal standard's own 4%.
      - say: Nothing, since the same amount is in every solution
        why: The amount is the same, but each reading of it has its own error.
  - ask: Samples are extracted before they are injected. When should you add the internal standard?
    options:
      - say: Before the extraction
        right: true
        why: Then it suffers the same loss as the analyte, and the ratio cancels that loss.
      - say: Just before the injection
        why: The ratio would then correct the size of the injection, but not the loss in the extraction.
      - say: It makes no difference
        why: The ratio corrects only what happens after the internal standard is added.
  - ask: A sample's internal standard is half of its usual size. What can you conclude?
    options:
      - say: Half of the sample was lost, and the ratio has corrected for it
        why: That may be so, but too little internal standard would give the same two peaks.
      - say: The analyte's concentration is half of the usual one
        why: The internal standard's peak says nothing of how much analyte there was.
      - say: Something unusual happened, and the two peaks cannot say what
        right: true
        why: After a loss the ratio is right. After a slip in pipetting it is twice too large.
checks:
  - exercise: 1
    what: the concentration
    answer: '30'
    hint: Divide the ratio of the areas by the slope.
    slips:
      - gives: 7000 / 4200 / 0.02
        hint: Divide the analyte's area by the internal standard's, and not the other way round.
  - exercise: 1
    what: the CV of the ratio, as a percentage
    answer: '5.0'
    hint: Add the squares of the two peaks' own CVs, and take the root.
    slips:
      - gives: sqrt(9 + 16 + 4)
        hint: The error of the injection cancels in the ratio.
      - gives: 3 + 4
        hint: The squares add, and not the CVs themselves.
  - exercise: 2
    what: the estimate
    answer: '41.7'
    hint: Give assay.invert the analyte's area, and the other as internal_standard.
