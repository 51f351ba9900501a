site_name: tmib_cont
strict: true
theme:
  name: readthedocs
  highlightjs: false
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
exclude_docs: "*.py"
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_toc_entry: false
            docstring_options:
              warnings: false
nav:
  - index.md
  - Guide: [tutorial.md, choosing.md, glossary.md, importing.md, screening.md, dynamics.md, loads.md, inverters.md,
            parameters.md, modes.md, load-diagrams.md, explorer.md, groups.md, uep-tables.md, paper.md, upgrading.md]
  - Reference: [commands.md, api.md, cases.md, names.md, tables.md, optimising.md, scale.md, auto.md,
                accuracy.md, performance.md]
  - Internals: [method.md, proofs.md, continuation.md, models.md, development.md]
