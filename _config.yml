title: Reading the Curve Backwards
author: the authors of Reading the Curve Backwards
copyright: "2026"
only_build_toc_files: true
# A chapter is built from its notebook, so the paired source is left out.
exclude_patterns:
  - ".*"
  - _build
  - book/index.md
  - book/reading-a-curve.md
  - book/zinc.md
  - book/vitamin-e.md
  - book/elisa.md
  - book/copper-cadmium.md
  - book/chemcal.md
  - book/ledger.md
  - book/replicates.md
  - book/weighted-calibration.md
  - book/choosing-weights.md
  - book/detection-limits.md
  - book/standard-addition.md
  - book/internal-standards.md
  - book/log-scales.md
  - book/stated-uncertainties.md
  - book/quantal-assays.md
  - book/spearman-karber.md
  - book/potency.md
  - book/combining-assays.md
  - book/slope-ratio.md
  - book/dose-response.md
  - book/parallel-curves.md
  - book/bootstrap-line.md
  - book/logistic-curves.md
  - book/mixtures.md
  - book/many-laboratories.md
  - book/fiducial-argument.md
  - book/interlab-coverage.md
  - book/which-interval.md
  - book/real-runs.md
  - book/statuses.md
  - book/conformal-limits.md
  - book/your-data.md

execute:
  execute_notebooks: "off" # papermill has run them.

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

latex:
  use_jupyterbook_latex: false
  latex_engine: xelatex
  latex_documents:
    targetname: book.tex

sphinx:
  local_extensions:
    tools.theme: .
    tools.sphinx_chapters: .
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx-mathjax-offline
  config:
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    myst_heading_anchors: 3
    latex_use_xindy: false
    latex_domain_indices: false
    latex_elements:
      papersize: a4paper
      extraclassoptions: oneside
      preamble: \setlength{\tymin}{56pt} # So that a narrow column still holds its longest word.
    autodoc_member_order: bysource
    autodoc_typehints: none
    autodoc_class_signature: separated # Results are made by functions, never directly.
    autodoc_default_options:
      exclude-members: __init__, __new__
    napoleon_use_param: false
    napoleon_use_rtype: false
    napoleon_custom_sections: [[Attributes, params_style]]
    # Types in docstrings are words for the reader; names of our own must still resolve.
    nitpick_ignore_regex:
      - ["py:class", ".*"]
    html_theme_options: # tools/pages.py adds buttons, if the environment names a repository.
      navbar_persistent: [] # Otherwise search shows twice, and the menu is dead on phones.
      home_page_in_toc: true
      use_download_button: true
      extra_footer: Text under CC BY 4.0, code under the MIT licence.
    html_context:
      default_mode: auto
