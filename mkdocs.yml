site_name: expensive-mo
site_description: Multi-objective optimization for when each evaluation costs hours or money
strict: true
use_directory_urls: false # so that the pages also work when opened from a folder

theme:
  name: material
  font: false # the default fonts come from another site
  features:
    - content.code.copy
    - navigation.footer
    - search.highlight
  palette:
    primary: blue grey

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as where the Markdown files are read in the repository.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            # Without this, a public name that another package defines is silently left out.
            preload_modules: [acquisition, mo_core, surrogates]
            filters: ["!^_"]
            inherited_members: true
            members_order: [__all__, source]
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            docstring_section_style: list
            show_bases: false
            show_labels: false
            show_root_toc_entry: false
            show_source: false

nav:
  - Home: index.md
  - Getting started:
      - guide.md
      - lab.md
      - init.md
      - serve.md
  - Defining a study:
      - objectives.md
      - constraints.md
      - holding.md
      - conditional.md
      - fidelities.md
      - hard-problems.md
      - alternatives.md
      - redefine.md
  - Experiments:
      - experiments.md
      - blocks.md
      - related-outcomes.md
      - mishaps.md
      - corrections.md
      - results.md
  - Simulations:
      - simulators.md
      - solvers.md
      - cluster.md
  - Other tools:
      - integrations.md
      - optuna.md
      - xopt.md
      - own-model.md
      - http.md
  - Methods:
      - method.md
      - strategies.md
      - own-strategy.md
      - evolutionary.md
      - comparing.md
      - benchmarks.md
  - Reference:
      - glossary.md
      - command-line.md
      - tables.md
      - storage.md
      - problems.md
      - architecture.md
  - Python API:
      - api/study.md
      - api/strategies.md
      - api/integrations.md
      - api/benchmark.md
      - api/problems.md
      - api/evolutionary.md
