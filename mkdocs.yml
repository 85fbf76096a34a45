site_name: Land Use Lab
site_dir: build/site
use_directory_urls: false  # so that the built site opens from a folder too
exclude_docs: |
  *.py
  __pycache__/
hooks:
  - docs/site_hooks.py  # the front page and the menu come from the README

theme:
  name: material
  font: false  # nothing is fetched from the network
  palette:
    primary: teal
  features:
    - content.code.copy
    - navigation.sections

markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            inherited_members: true
            members_order: source
            separate_signature: true
            show_signature_annotations: true
            filters: ["!^_", "!^model_"]

validation:
  anchors: warn
  unrecognized_links: warn
