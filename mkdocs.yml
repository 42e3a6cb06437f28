site_name: dosefind
theme: {name: readthedocs, highlightjs: false}
extra_css: [site.css]
use_directory_urls: false
markdown_extensions:
  - tables
  - fenced_code
  - toc: {permalink: true}
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - tutorial.md
  - Studies:
      - scenarios.md
      - dropout.md
      - safety-rules.md
      - estimands.md
      - calibration.md
      - reference.md
  - Designs:
      - designs/tolerability.md
      - designs/illness-death.md
      - designs/crm.md
      - designs/crm-mc.md
      - designs/boin.md
      - designs/three-plus-three.md
      - designs/optimal-benchmark.md
      - designs/wages-tait.md
      - designs/hoering.md
      - designs/competing-risks.md
      - designs/frailty-dropout.md
      - designs/frailty-three-events.md
      - designs/efftox.md
      - designs/tte.md
      - own-design.md
  - Running:
      - pipeline.md
      - slurm.md
      - tables.md
      - report.md
      - running-a-trial.md
      - files.md
      - python.md
  - Evidence:
      - validation.md
      - reproduction.md
      - speed.md
      - comparison.md
