"""Wilson-clover quarks on one configuration: the operator, its solver, and the sums that correlators read.

`requests` and `plan` say what is to be solved, and load without numba. `propagators` carries a plan out with
`solver`, which searches by `bicgstab` on the `operator`. `spinors` and `checkerboard` say where the numbers lie,
and `critical` tells when κ is too large for any solve.
"""
