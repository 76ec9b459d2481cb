# `make docs` builds the manual into build/docs. A broken link or anchor fails the build.
site_name: rotorlife
docs_dir: ..
site_dir: ../../build/docs
strict: true
exclude_docs: |
  /site/*
  !/site/*.css
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - index.md
      - Tutorial: tutorial.md
      - python.md
      - glossary.md
      - upgrading.md
  - Training:
      - training.md
      - survey.md
      - strength.md
      - recordings.md
      - recorders.md
  - On board:
      - deployment.md
      - onboard.md
      - drift.md
      - link.md
      - buses.md
      - rig.md
      - simulator.md
  - Fleet:
      - fleet.md
      - pldm.md
      - corrections.md
      - planning.md
      - regimes.md
      - reports.md
      - signing.md
  - Studies:
      - life.md
      - inspections.md
      - spectra.md
      - cracks.md
      - crack-inference.md
      - crack-solver.md
  - Evidence:
      - methods.md
      - validation.md
      - lifetime.md
      - hazards.md
      - requirements.md
      - benchmarks.md
      - public-data.md
  - Reference:  # pages.py adds a page for each package
      - formats.md
      - platforms.md
      - architecture.md

theme:
  name: material
  font: false  # it would come from the network
  palette: { primary: blue grey }
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
extra_css: [site/manual.css]
extra:
  generator: false
  # Written by pages.py. Without this name the offline plugin loads a script from the network.
  polyfills: [assets/iframe-worker.js]

markdown_extensions:
  - abbr
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

hooks: [pages.py]
plugins:
  - search:
      separator: '[\s\-.,:=/()\[\]"]+'
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            allow_inspection: false  # the sources are read, so nothing needs to be compiled
            extensions: [docstrings.py, griffe_sphinx]
            docstring_style: auto
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            inherited_members: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
