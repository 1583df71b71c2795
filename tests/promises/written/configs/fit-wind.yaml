# anmctl fit-models fit-wind --out results/wind.json --report results/wind.html
# Chooses a model of measured wind speed as chapter 4 does: by UCB-1 on the security score of the 33-bus system.
series: ../cases/series/wind-mast.csv
column: speed_ms
unit: m/s
kind: [gmm, arma]
order: [1, 2, 3, 5]
components: [1, 3, 6]
ma_order: [0, 1]
select: ucb
budget: 200
case: case33
process: wind
