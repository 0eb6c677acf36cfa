site_name: mosad
site_description: Find the best trade-offs between conflicting objectives
site_dir: build/site
strict: true

theme:
  name: material
  font: false # The site loads nothing from other hosts.
  features: [navigation.footer, navigation.sections, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css: [site.css]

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
      toc_depth: 3
      # The same anchors as on GitHub.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

# This adds the home page, the reference and the example files.
hooks: [scripts/site_pages.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            docstring_options:
              ignore_init_summary: true
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
            docstring_section_style: list
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - guide.md
      - tutorial-simulator.md
      - tutorial-spreadsheet.md
      - tutorial-variant.md
      - migrating.md
  - How-to:
      - problems.md
      - formulas.md
      - rules.md
      - schedules.md
      - failures.md
      - noise.md
      - simulators.md
      - surrogates.md
      - experiments.md
      - ask-and-tell.md
      - parallel.md
      - queues.md
      - steering.md
      - run-folder.md
      - report.md
      - choosing.md
      - scoring.md
      - applications.md
      - integrations.md
      - studies.md
  - Reference:
      - terms.md
      - reference.md
      - python.md
      - commands.md
      - problem-file.md
      - files.md
      - run-files.md
      - benchmark-problems.md
      - algorithm.md
      - paper.md
      - performance.md
  - Development:
      - contributing.md
      - architecture.md
