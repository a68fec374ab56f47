format: jb-book
root: book/index
parts:
  - caption: Lines
    chapters:
      - file: book/zinc
      - file: book/weighted-calibration
      - file: book/detection-limits
  - caption: Bioassays
    chapters:
      - file: book/vitamin-e
      - file: book/potency
  - caption: Bootstrap
    chapters:
      - file: book/bootstrap-line
      - file: book/elisa
      - file: book/mixtures
  - caption: Practice
    chapters:
      - file: book/your-data
  - caption: Reference
    chapters:
      - file: book/ledger
      - file: book/data-sources
      - file: book/api
      - file: book/command-line
      - file: book/benchmarks
      - file: book/references
