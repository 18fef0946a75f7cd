site_name: truedigits
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 2
            show_root_heading: true
            show_source: false
            show_bases: false
            inherited_members: true
            filters: ["!^_", "!^writers$"]
nav:
  - index.md
  - Tutorials:
      - tutorials/first-audit.md
      - tutorials/validation.md
      - tutorials/own-algorithm.md
  - How-to:
      - how-to/cure-a-failure.md
      - how-to/cure-a-function.md
      - how-to/guard-precision.md
      - how-to/run-a-sweep-on-a-cluster.md
      - how-to/run-the-benchmarks.md
      - how-to/write-a-plug-in.md
      - how-to/contribute.md
  - Reference:
      - reference/commands.md
      - reference/models.md
      - reference/counts.md
      - reference/severities.md
      - reference/terms.md
      - reference/individual.md
      - reference/methods.md
      - reference/sums-and-moments.md
      - reference/tails.md
      - reference/continuous.md
      - reference/density.md
      - reference/ruin.md
      - reference/creditrisk.md
      - reference/metrics.md
      - reference/check.md
      - reference/functions.md
      - reference/following.md
      - reference/algorithms.md
      - reference/derive.md
      - reference/sweeps.md
      - reference/tables.md
      - reference/files.md
      - reference/reports.md
      - reference/baselines.md
      - reference/api.md
      - reference/glossary.md
  - Explanation:
      - explanation/proof.md
      - explanation/continuous.md
      - explanation/architecture.md
      - explanation/performance.md
