"""A configuration in Landau gauge, seen in momentum space: the inverse Faddeev-Popov operator, and triangles."""
