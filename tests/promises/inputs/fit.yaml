series: cases/series/wind-mast.csv
column: speed_ms
unit: m/s
order: 2
components: 2
