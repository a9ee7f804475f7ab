"""A configuration in Landau gauge, seen in momentum space: the gluon field, and the inverse Faddeev-Popov operator."""
