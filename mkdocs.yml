site_name: jaxsec
site_dir: build/site
use_directory_urls: false  # so that the site opens from a folder
hooks: [docs/from_the_code.py]
exclude_docs: "*.py"
theme: {name: readthedocs, highlightjs: false, navigation_depth: 2}
extra_css: [site.css]
validation: {omitted_files: warn, anchors: warn, unrecognized_links: warn}
markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight: {noclasses: true}
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: null
            show_source: false
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            heading_level: 3
            members_order: source
            filters: ["!^_"]
nav:
  - Start: index.md
  - tutorial.md
  - User's guide:
      - guide/methods.md
      - guide/conventions.md
      - guide/proper-elements.md
      - guide/resonances.md
      - guide/kozai.md
      - guide/clones.md
      - guide/second-opinion.md
      - guide/figures.md
      - guide/frames.md
      - guide/formulas.md
      - guide/fitting.md
      - guide/maps.md
      - guide/solvers.md
  - Theory:
      - theory/refined-scheme.md
      - theory/interior.md
      - theory/close-orbits.md
      - theory/librating-orbits.md
      - theory/planets.md
      - theory/paper-scheme.md
      - theory/paper-reproduced.md
  - Reference:
      - reference/glossary.md
      - reference/api.md
      - reference/python.md
      - reference/commands.md
      - reference/input-files.md
      - reference/output-files.md
      - reference/performance.md
      - reference/changes.md
      - reference/architecture.md
