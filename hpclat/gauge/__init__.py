"""Gauge fields: their start, updates, plaquette and Landau gauge."""
