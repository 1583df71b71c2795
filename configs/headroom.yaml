name: headroom
description: The room for PV at every bus of the 77-bus system.
case: case77-year
site: {process: sun}
max_curtailed_pct: 3
years: 1
