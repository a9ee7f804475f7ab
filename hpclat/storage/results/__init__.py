"""The results file, whose layout docs/results-file.md gives. Everything here is local, not collective.

A configuration's *place* is its index along the first axis of `/plaquette`. A *part* is a series at the root, or all
the series of one group. On each configuration a part is sound as a whole, or else it is a hole.
"""
