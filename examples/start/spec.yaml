# yaml-language-server: $schema=schemas/experiment.schema.json
# Which policy runs the grid best? `anmctl bench spec.yaml` compares them, and writes a report.
name: policies
case: case.yaml
policy: [none, curtail, hedged]   # a list sweeps a key. For your own class: my_file.py:MyPolicy
scale: {wind: 1.75}               # the farm has grown. Try [1, 1.25, 1.5], to see how much the grid can host
runs: 10                          # each has another day of the year and other weather; every policy meets the same
steps: 192                        # two days
# start: 2030-06-21               # to start every run on one day
