format: jb-book
root: book/index
parts:
  - caption: Start
    numbered: 1
    chapters:
      - file: book/reading-a-curve
      - file: book/calculator
  - caption: The papers
    numbered: 1
    chapters:
      - file: book/zinc
      - file: book/vitamin-e
      - file: book/elisa
      - file: book/copper-cadmium
      - file: book/chemcal
      - file: book/ledger
  - caption: Lines
    numbered: 1
    chapters:
      - file: book/replicates
      - file: book/weighted-calibration
      - file: book/choosing-weights
      - file: book/detection-limits
      - file: book/standard-addition
      - file: book/internal-standards
      - file: book/log-scales
      - file: book/stated-uncertainties
  - caption: Bioassays
    numbered: 1
    chapters:
      - file: book/quantal-assays
      - file: book/spearman-karber
      - file: book/potency
      - file: book/combining-assays
      - file: book/slope-ratio
      - file: book/dose-response
      - file: book/parallel-curves
  - caption: Bootstrap
    numbered: 1
    chapters:
      - file: book/bootstrap-line
      - file: book/logistic-curves
      - file: book/mixtures
  - caption: Many laboratories
    numbered: 1
    chapters:
      - file: book/many-laboratories
      - file: book/fiducial-argument
      - file: book/interlab-coverage
        title: Does the fiducial interval cover?
  - caption: Practice
    numbered: 1
    chapters:
      - file: book/which-interval
      - file: book/real-runs
      - file: book/statuses
      - file: book/conformal-limits
      - file: book/your-data
  - caption: Reference
    chapters:
      - file: book/install
      - file: book/teaching
      - file: book/data-sources
      - file: book/notation
      - file: book/api
        sections:
          - file: book/api-results
          - file: book/api-curves
          - file: book/api-runs
          - file: book/api-laboratories
          - file: book/api-bioassays
          - file: book/api-files
          - file: book/api-plots
          - file: book/api-papers
      - file: book/command-line
      - file: book/references
      - file: book/benchmarks
