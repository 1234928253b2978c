site_name: payoff-env
site_description: Gymnasium environments and exact solvers for security games whose payoffs the defender designs
strict: true
use_directory_urls: false
exclude_docs: "/*.py\n__pycache__"
hooks: [docs/site.py]
validation: {omitted_files: warn, anchors: warn, unrecognized_links: warn}

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
  palette: {primary: teal}

extra_css: [site.css]

markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true, toc_depth: 3}}]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 2
            merge_init_into_class: true
            preload_modules: [solvers]
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - tutorial.md
  - glossary.md
  - Planning:
      - analysts.md
      - rules.md
      - patrols.md
      - mixtures.md
  - Data and attackers:
      - field.md
      - fitting.md
      - attackers.md
  - Learning:
      - researchers.md
      - seasons.md
      - environments.md
      - benchmark.md
  - Theory:
      - theorists.md
      - theory.md
      - solvers.md
      - logit.md
      - plans.md
      - algorithms.md
  - Reference:
      - model.md
      - combinations.md
      - command.md
      - files.md
      - api.md
      - references.md
  - Results:
      - leaderboard.md
      - speed.md
      - reproduction.md
  - The project:
      - releases.md
      - contributing.md
