"""The hypercubic group, momenta and tensor bases. The simulation imports this package, so it imports nothing here."""
