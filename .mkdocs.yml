# Build with: mkdocs build --strict -f .mkdocs.yml
site_name: geospatw
site_description: Spatial weights as part of the GeoDataFrame
use_directory_urls: false # so that the site also opens from a folder

nav:
  - Start:
      - Overview: index.md
      - getting-started.md
      - chains.md
      - anselin.md
  - Weights:
      - weights.md
      - contiguity.md
      - travel.md
      - files.md
      - elsewhere.md
  - New columns:
      - lags-and-rates.md
      - other-places.md
  - Tests:
      - autocorrelation.md
      - local-clusters.md
      - categories-and-residuals.md
      - distance.md
  - Time and size:
      - panels.md
      - time.md
      - dask.md
      - performance.md
  - Results:
      - plots.md
      - reporting.md
  - Notebooks:
      - notebooks/lags.ipynb
      - notebooks/rates.ipynb
      - notebooks/clusters.ipynb
      - notebooks/regression.ipynb
      - notebooks/distance.ipynb
  - Look-up:
      - reference.md
      - migrating.md
      - upgrading.md
  - Development:
      - architecture.md
      - contributing.md

theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 3

extra_css: [_site/style.css]
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/_site/reference.py, docs/_site/notebooks.py]

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/_site/parameters.py]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
