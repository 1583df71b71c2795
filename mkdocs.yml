site_name: anmctl
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
validation:
  anchors: warn
nav:
- index.md
- Tutorials: [tutorials/dissertation.md, tutorials/connection.md, tutorials/own-policy.md]
- Tasks:
  - import.md
  - opendss.md
  - powers.md
  - connect.md
  - reinforce.md
  - studies.md
  - policies.md
  - homes.md
  - flexibility.md
  - experiments.md
  - reports.md
  - clusters.md
  - models.md
  - trees.md
  - yearly-study.md
  - decide.md
  - day-ahead.md
  - bounds.md
  - microgrid.md
- Reference:
  - cases.md
  - phases.md
  - series.md
  - time.md
  - simulator.md
  - lookahead.md
  - safeguard.md
  - optimum.md
  - api.md
  - gymnasium.md
  - performance.md
  - architecture.md
