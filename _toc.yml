format: jb-book
root: book/index
parts:
  - caption: Lines
    chapters:
      - file: book/zinc
  - caption: Bioassays
    chapters:
      - file: book/vitamin-e
      - file: book/potency
  - caption: Reference
    chapters:
      - file: book/ledger
      - file: book/data-sources
      - file: book/api
      - file: book/references
