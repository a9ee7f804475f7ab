"""The vector machinery that the compiled loops are made of. It knows nothing of lattices or physics.

A `@formula` is arithmetic on whole vectors of sites. A `@kernel` is a loop that loads them and applies formulas.
`constant`, `elementary` and `distributions` load without numba, so that the groups do too.
"""
