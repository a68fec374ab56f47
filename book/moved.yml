# Where old links lead. An anchor that a page no longer has is looked for under `renamed`, and then on
# the pages that it was `split into`.
zinc:
  split into: [replicates]
  renamed:
    zinc-in-chick-feed-what-replicates-can-tell-you: zinc#zinc-in-chick-feed-pesti-et-al-2022
    the-sum-by-hand: replicates#a-worked-example
    reproducing-the-paper: zinc#the-result
    comparing-the-groups: zinc#the-rest-of-the-paper
    what-the-paper-s-numbers-are: zinc#where-we-differ
    the-best-case-and-the-worst: ledger#pesti
    more-pens-of-the-test-feed: zinc#how-many-pens
vitamin-e:
  split into: [spearman-karber, quantal-assays]
  renamed:
    a-median-with-no-curve-spearman-karber: spearman-karber#the-measurement
    vitamin-e-when-the-limits-run-off-to-infinity: vitamin-e#vitamin-e-irwin-1943
    the-sum-by-hand: quantal-assays#a-worked-example
    reproducing-the-paper: vitamin-e#the-result
    the-eleven-assays: vitamin-e#all-eleven-assays
    a-fair-test: vitamin-e#predicting-the-99-limits
    two-rows-that-differ: vitamin-e#where-we-differ
potency:
  split into: [combining-assays]
  renamed:
    the-sum-by-hand: potency#a-worked-example
    one-kind-of-block: potency#blocks
    combining-assays: combining-assays#combining-assays-one-potency-from-several
    by-hand-and-from-the-library: combining-assays#a-worked-example
    reproducing-the-paper: potency#what-to-report
slope-ratio:
  renamed:
    the-sum-by-hand: slope-ratio#a-worked-example
dose-response:
  split into: [parallel-curves]
  renamed:
    dose-response-curves-the-ec50-and-parallel-curves: dose-response#dose-response-curves-the-ec50
    the-sum-by-hand: dose-response#a-worked-example
    two-curves-relative-potency: parallel-curves#the-model
    the-same-data-in-drc: dose-response#what-to-report
elisa:
  split into: [logistic-curves]
  renamed:
    elisa-reading-an-s-shaped-curve: logistic-curves#logistic-curves-reading-an-elisa
    the-sum-by-hand: logistic-curves#a-worked-example
    reproducing-the-paper: elisa#the-result
    when-the-model-is-right: elisa#the-result
copper-cadmium:
  split into: [many-laboratories, fiducial-argument]
  renamed:
    copper-and-cadmium-one-sample-many-laboratories: copper-cadmium#copper-and-cadmium-sahu-et-al-2025
    the-sum-by-hand: many-laboratories#a-worked-example
    reproducing-the-paper: copper-cadmium#the-result
    the-same-analysis-of-our-simulated-studies: interlab-coverage#the-intervals-side-by-side
    fig-labs-table6: interlab-coverage#fig-labs-table6
api:
  split into:
    - api-results
    - api-curves
    - api-runs
    - api-laboratories
    - api-bioassays
    - api-files
    - api-plots
    - api-papers
bootstrap-line:
  renamed:
    the-sum-by-hand: bootstrap-line#a-worked-example
    equation-eq-boot-bias: bootstrap-line#repairing-bonate-s-method
mixtures:
  renamed:
    the-sum-by-hand: mixtures#a-worked-example
interlab-coverage:
  split into: [fiducial-argument]
  renamed:
    equation-eq-cover-six: fiducial-argument#equation-eq-labs-six
    equation-eq-cover-seven: fiducial-argument#equation-eq-labs-seven
    the-supplement-s-starting-value: ledger#the-supplement-s-starting-value
    the-sum-by-hand: interlab-coverage#a-worked-example
reading-a-curve:
  renamed:
    the-sum-by-hand: reading-a-curve#a-worked-example
log-scales:
  renamed:
    the-sum-by-hand: log-scales#a-worked-example
stated-uncertainties:
  renamed:
    the-sum-to-make-small: stated-uncertainties#the-sum-to-minimise
    the-sum-by-hand: stated-uncertainties#a-worked-example
    the-standards-share-an-error: stated-uncertainties#an-error-common-to-all-the-standards
    reproducing-the-standard-s-example: stated-uncertainties#the-published-example
detection-limits:
  renamed:
    the-model-and-two-kinds-of-error: detection-limits#two-kinds-of-error
    the-sum-by-hand: detection-limits#a-worked-example
    do-the-error-rates-hold: detection-limits#are-the-error-rates-right
    reproducing-the-paper: detection-limits#the-published-example
standard-addition:
  split into: [internal-standards]
  renamed:
    the-sum-by-hand: standard-addition#a-worked-example
    internal-standards: internal-standards#the-measurement
weighted-calibration:
  split into: [choosing-weights]
  renamed:
    does-it-hold: choosing-weights#does-the-average-cover
    the-sum-by-hand: weighted-calibration#a-worked-example
    reproducing-the-paper: chemcal#the-result
    the-vignette-s-example: chemcal#the-paper-s-method
    means-or-every-reading: chemcal#means-or-every-reading
calculator:
  renamed:
    the-same-sum-in-a-spreadsheet: calculator#the-same-calculation-in-a-spreadsheet
real-runs:
  split into: [conformal-limits]
  renamed:
    the-sum-by-hand: real-runs#splitting-the-variance
which-interval:
  renamed:
    the-audit: which-interval#the-simulation-study
your-data:
  renamed:
    the-sum-by-hand: your-data#a-worked-example
    coming-from-r: api#coming-from-r
