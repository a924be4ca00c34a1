site_name: fastvem
site_description: 2D Stokes and Navier–Stokes flow on any polygonal mesh
site_dir: build/site
strict: true
# So that the site also opens as plain files.
use_directory_urls: false
watch: [README.md, src]

nav:
  - Home: index.md
  - Tutorial:
      - tutorial.md
      - install.md
  - Gallery:
      - gallery.md
      - reference-flows.md
  - Reference:
      - reference.md
      - meshes.md
      - files.md
      - results.md
      - command-line.md
      - mpi.md
      - Public names:
          - api/mesh.md
          - api/generate.md
          - api/problems.md
          - api/conditions.md
          - api/flow.md
          - api/errors.md
  - Background:
      - method.md
      - paper.md
      - performance.md
      - code.md
not_in_nav: /source/
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  # The default fonts come from another host.
  font: false
  icon:
    logo: material/hexagon-multiple-outline
  features: [navigation.tabs, navigation.sections, navigation.footer, toc.follow]
extra_css: [site/style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

hooks: [docs/site/repository.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [docs/site/docstrings.py]
            docstring_options:
              warn_missing_types: false
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 90
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
