# For conda and Binder. `python run.py` does not need it.
name: invcal
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - .[book]
