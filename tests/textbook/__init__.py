"""arXiv:2111.12774 in plain files, which are the reference implementations for the library (docs/equations.md).

Each follows the paper equation by equation, takes the most direct route however slow, and imports nothing from o3val.
A comment such as (B5) gives the equation's number. Units are m = 1 in the continuum, and a = 1 on the lattice.
"""
