"""Series, errors, curves, interpolation and fits. Nothing here knows what the numbers measure."""
