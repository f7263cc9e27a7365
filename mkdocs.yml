site_name: fetnoise
site_description: Measure the low-frequency noise of MOSFETs and turn it into design numbers
# A page keeps its place beside its figures, so one path serves the repository and the site.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks:
  - docs/site_links.py

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  # A lab's computer may be offline, so no font comes from another host.
  font: false
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 2

plugins:
  - search:
      # A search for "psd" should find fetnoise.psd(samples) too.
      separator: '[\s\-,:=()\[\]"/]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          # `make docs` lays the layers out there as one package.
          paths: [build/reference]
          options:
            docstring_style: numpy
            docstring_section_style: list
            # Types stand in the signatures, and the keys of **choices are listed as parameters.
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            filters: ["!^_"]
            inherited_members: true
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            line_length: 72

nav:
  - Home: index.md
  - Start here:
      - first-measurement.md
      - reprocessing.md
      - notebook.md
  - Measure:
      - plan.md
      - hooks.md
      - live.md
  - Build a bench:
      - bench-preamplifier.md
      - bench-larson.md
      - instruments.md
      - functions.md
  - Analyse:
      - python.md
      - traces.md
      - telegraph.md
      - traps.md
      - trends.md
      - lots.md
      - report.md
      - figures.md
  - Design and simulate:
      - spice.md
      - design.md
      - models.md
      - synthetic.md
  - Reference:
      - method.md
      - file-formats.md
      - store.md
      - flags.md
      - benchmarks.md
      - architecture.md
  - Python reference:
      - api.md
      - api-physics.md
      - api-simulator.md
      - api-drivers.md
