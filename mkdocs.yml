site_name: dosefind
site_description: Design, compare and run early-phase oncology dose-finding trials.
theme:
  name: material
  font: false # the default fonts come from the network
  icon: {logo: material/stairs-up}
  palette: {primary: blue grey, accent: blue}
  features: [navigation.footer, navigation.sections, content.code.copy, search.highlight]
plugins: [search, offline]
hooks: [tools/manual.py]
extra:
  generator: false
  polyfills: [assets/javascripts/iframe-worker.js] # written by the hook
extra_css: [site.css]
markdown_extensions:
  - tables
  - toc: {permalink: true}
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
nav:
  - Start:
      - Which design?: index.md
      - installation.md
      - Tutorial: tutorial.md
      - upgrading.md
  - Plan a trial:
      - scenarios.md
      - safety-rules.md
      - dropout.md
      - dose-optimisation.md
      - combinations.md
      - estimands.md
  - Choose a design:
      - By DLT and dose reductions:
          - Tolerability: designs/tolerability.md
          - Illness-death: designs/illness-death.md
          - designs/crm-mc.md
      - By DLT, with a model:
          - designs/crm.md
          - designs/blrm.md
          - Partial-order CRM: designs/pocrm.md
      - By DLT, from a table:
          - designs/boin.md
          - designs/tite-boin.md
          - designs/interval.md
          - designs/three-plus-three.md
      - By DLT and efficacy:
          - designs/boin12.md
          - designs/efftox.md
          - designs/wages-tait.md
          - designs/hoering.md
          - designs/competing-risks.md
          - designs/frailty-dropout.md
          - designs/frailty-three-events.md
          - designs/tte.md
      - designs/optimal-benchmark.md
      - own-design.md
  - Simulate and compare:
      - pipeline.md
      - report.md
      - calibration.md
      - slurm.md
      - Writing the protocol: protocol.md
  - Dose patients:
      - running-a-trial.md
      - files.md
      - meeting-pack.md
  - Look up:
      - reference.md
      - tables.md
      - python.md
      - r.md
  - Weigh the evidence:
      - validation.md
      - reproduction.md
      - speed.md
      - comparison.md
