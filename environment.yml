# For conda and Binder. `python run.py` does not need it.
name: invcal
channels:
  - conda-forge
dependencies:
  - python=3.12  # Binder reads only this form, and otherwise starts from a Python that is too old.
  - numpy>=2.0
  - scipy>=1.15
  - pandas>=2.2.2
  - matplotlib-base>=3.9
  - joblib>=1.5
  - tqdm>=4.66
  - openpyxl>=3.1,<4
  - defusedxml>=0.7
  - xlrd>=2.0.1
  - ipykernel>=6.29
  - papermill>=2.6
  - jupyterlab>=4
  - anywidget>=0.9
  - voila>=0.5.8,<0.6
  - pip
  - pip:
      - python-calamine>=0.11
      - jupyterlab-myst>=2.4
      - .
