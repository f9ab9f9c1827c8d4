# Build with: mkdocs build --strict -f .mkdocs.yml
site_name: geospatw
site_description: Spatial weights as part of the GeoDataFrame
use_directory_urls: false # so that the site also opens from a folder

nav:
  - Start:
      - Install and overview: index.md
      - getting-started.md
      - chains.md
      - anselin.md
  - Whole jobs:
      - From a CSV to a LISA map: notebooks/files-to-figure.ipynb
      - notebooks/disease-atlas.ipynb
      - notebooks/price-model.ipynb
      - From events to emerging hot spots: notebooks/emerging-hot-spots.ipynb
  - Weights:
      - Nearest neighbours, bands, kernels: weights.md
      - Queen and rook contiguity: contiguity.md
      - travel.md
      - GAL, GWT and other files: files.md
      - elsewhere.md
  - Lags and rates:
      - Spatial lags, Empirical Bayes, SMR: lags-and-rates.md
      - other-places.md
  - Tests:
      - Moran's I and Geary's c: autocorrelation.md
      - LISA and Gi* hot spots: local-clusters.md
      - categories-and-residuals.md
      - Correlogram and variogram: distance.md
  - Time and size:
      - panels.md
      - Time windows, emerging hot spots: time.md
      - Dask: dask.md
      - performance.md
  - Results:
      - plots.md
      - reporting.md
  - Reference:
      - All calls: reference.md # docs/_site/reference.py adds a page for each of its sections
  - Look-up:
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
            heading_level: 2
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
