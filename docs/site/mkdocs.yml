# docs/build adds the folders and the navigation.
site_name: cflase
strict: true
use_directory_urls: false  # so that the pages open as files
theme:
  name: material
  font: false  # web fonts would need the network
  features: [navigation.sections, search.highlight]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that git hosts give, so that one link serves there and here.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
plugins:
  - search:
      separator: '[\s\-–.]+'  # "gain.gamma_perp" is found by "gamma_perp" too
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            show_if_no_docstring: true
            show_signature_annotations: true
            members_order: source
            filters: ["!^_", "^__init__$"]
