# Build with: mkdocs build --strict -f .mkdocs.yml
site_name: geospatw
site_description: Spatial weights as part of the GeoDataFrame
use_directory_urls: false # so that the site also opens from a folder

nav:
  - index.md
  - getting-started.md
  - Manual:
      - weights.md
      - contiguity.md
      - travel.md
      - lags-and-rates.md
      - panels-and-layers.md
      - time.md
      - autocorrelation.md
      - local-clusters.md
      - categories-and-residuals.md
      - distance.md
      - plots.md
      - files.md
      - elsewhere.md
      - dask.md
      - migrating.md
      - performance.md
  - Look-up:
      - reference.md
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
hooks: [docs/_site/reference.py]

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
