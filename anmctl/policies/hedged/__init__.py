"""The hedged policy: see docs/policies.md.

`lasting.py` plans taps, services and stored energy along a `Prospect` of the day ahead. `next_step.py` then sets the
`Units` against the `Outcomes` of the next step. `policy.py` joins the two.
"""
