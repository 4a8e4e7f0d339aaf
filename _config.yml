title: How far can you trust a reverberation lag?
author: the rmlib developers
copyright: "2027"
logo: ""
only_build_toc_files: true
exclude_patterns: [_build, .venv, .pytest_cache, rmlib-results]

execute:
  # The cache would not notice a change to rmlib or to the results.
  execute_notebooks: force
  timeout: 600
  allow_errors: false
  stderr_output: error

bibtex_bibfiles: [book/references.bib]

launch_buttons:
  binderhub_url: ""
  colab_url: ""

sphinx:
  recursive_update: true
  local_extensions:
    outputs: book/_ext
  config:
    # Jupyter Book's own list, less sphinx_thebe, which loads its script twice and so raises an error.
    extensions:
      - jupyter_book
      - myst_nb
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_multitoc_numbering
      - sphinx_togglebutton
      - sphinxcontrib.bibtex
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx-mathjax-offline
      - outputs
    # The base theme's own top bar would take over the buttons that open the menus on a phone.
    html_theme_options:
      navbar_persistent: []
    html_context:
      default_mode: auto
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_use_ivar: true
    napoleon_attr_annotations: false
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_title: How far can you trust a reverberation lag?
    math_eqref_format: "({number})"
    nb_render_markdown_format: myst
    # A slider also comes in the form that JupyterLab draws, which the book has no use for.
    suppress_warnings: [mystnb.unknown_mime_type]
    nb_merge_streams: true
    nb_execution_show_tb: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
