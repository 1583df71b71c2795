name: rooftops
description: More and more single-phase PV on a street's homes, with its three phases and in its balanced model.
case: [street, street-balanced]
policy: [none, curtail, hedged]
scale: {sun: [1.5, 2, 2.5]}
runs: 200  # a risk of 0.15% is 29 unsafe steps in these, and 3 in 20
steps: 96
discount: 1
