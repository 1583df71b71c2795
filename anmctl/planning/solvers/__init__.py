"""Compiled solvers for the fast engine's programs, which are so small that a general solver's set-up outweighs them.

There are two ways in, and each file below uses those after it.

    milp.py    pieces.py, highs.py, branch_and_bound.py, tree.py, branching.py, simplex.py, basis.py, program.py
    qp.py      blocks.py, active_set.py, factors.py

Programs of hundreds of devices go to HiGHS and Clarabel instead, by `warm_lp.py` and `sparse_qp.py`.
`benchmarks/own_solvers/` times them against HiGHS and Clarabel.
"""
