name: reinforce-simbench
description: Fifteen years of growth on SimBench's rural MV grid, with options from the standard catalogue.
case: simbench:1-MV-rural--0-sw
years: 15
discount_rate: 0.05
growth_pct: {"*_pload": 1, "WP*": 5, "PV*": 3, "lv_*[0-9]": 3}   # demand, wind, and PV at MV and at LV
policy: hedged
flex: none
