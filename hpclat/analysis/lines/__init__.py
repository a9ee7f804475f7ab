"""A correlator along a line of momenta, wherever its numbers come from: bases, form factors, cuts and H4."""
