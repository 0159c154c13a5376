# The manual as a site: `make docs` builds it into site/. It needs no server and loads nothing from other hosts.
site_name: mttune
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: /hooks/

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - guides/rerank-moses.md
      - guides/diagnose.md
      - guides/compare-fixes.md
      - guides/decoder.md
      - guides/own-parts.md
      - guides/llm-samples.md
      - guides/cluster.md
  - Explanations:
      - explanations/length-bias.md
      - explanations/diagnosis.md
      - explanations/reaching-ratio-1.md
      - explanations/pro.md
      - explanations/mira.md
      - explanations/mert.md
      - explanations/other-optimisers.md
      - explanations/simulator.md
      - architecture.md
  - Reference:
      - reference/commands.md
      - reference/api.md
      - reference/python.md
      - reference/tuning.md
      - reference/objectives.md
      - reference/judging.md
      - reference/studies.md
      - reference/moses.md
      - reference/data.md
      - reference/text.md
      - reference/formats.md
      - reference/limits.md
      - reference/glossary.md
  - Results:
      - results.md
      - results/real-systems.md
      - results/simulated.md
      - results/paper.md
      - results/judging.md
  - Upgrading: upgrading.md

theme:
  name: material
  font: false
  icon:
    logo: material/translate
  features:
    - navigation.tabs
    - navigation.footer
    - content.code.copy
    - search.highlight
    - toc.follow
extra_css: [assets/site.css]

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that GitHub makes, so that a link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search:
      # A single hyphen does not divide words, so that length-ratio is found as a whole.
      separator: '[\s,:;=()\[\]"]+|--|\.(?!\d)'
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_options:
              returns_multiple_items: false
              warn_missing_types: false
              warn_unknown_params: false
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 84
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            show_symbol_type_heading: true

hooks:
  - docs/hooks/api.py
  - docs/hooks/commands.py
  - docs/hooks/github_markdown.py
  - docs/hooks/outside_links.py
  - docs/hooks/search.py
