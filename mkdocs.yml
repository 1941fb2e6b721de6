site_name: kinsplit
site_description: Choose which animals to transfer so that both groups keep the most gene diversity
use_directory_urls: false  # so that the site can be read from a folder, with no server
exclude_docs: |
  *.py
  __pycache__/
hooks:
  - docs/site_hooks.py  # makes index.md and docstrings.md

nav:
  - Start here:
      - Overview: index.md
      - Installing: install.md
      - Tutorial: tutorial.md
      - Coming from PMx, ZIMS or MetaMK: from-pmx.md
  - Recipes:
      - Everyday questions: recipes.md
      - Unknown parents and markers: unknown-parents.md
      - A small study: study.md
  - Reference:
      - Input files: formats.md
      - Rules and sites: rules.md
      - Exchanges: exchanges.md
      - Commands: commands.md
      - Reports and saved plans: report.md
      - Python API: api.md
      - Every function and class: docstrings.md
  - How it works:
      - Proofs: proof.md
      - Large populations: large.md
      - Speed: speed.md
      - Beside the paper: paper.md
      - Architecture: architecture.md
      - Contributing: CONTRIBUTING.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # or every page would fetch it from the web
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            extensions: ["docs/site_hooks.py:LiveDocstrings"]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            merge_init_into_class: true
            separate_signature: true
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
