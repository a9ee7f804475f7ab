"""The compiled loops, and the vector type, SU(2) algebra and random numbers that they are made of.

A `@formula` is arithmetic on whole vectors of sites. A `@kernel` loops over the sites of one rank, loads their
links and applies formulas. Nothing here communicates or touches a data file.
"""
