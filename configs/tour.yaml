name: tour
description: >-
  No control, today's practice (curtail), the dissertation's policy (lookahead) and hedged, over two days of the
  33-bus system.
case: case33
policy: [none, curtail, {name: lookahead, safeguard: false}, hedged]
runs: 12
steps: 192
