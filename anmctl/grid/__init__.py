"""The grid, its power flow, its limits and its sensitivities.

The numerical code sees only a `Circuit`: nodes, and elements between them. A description of a grid, such as the
balanced `Network`, produces one.
"""
