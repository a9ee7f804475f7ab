"""One ensemble: reading its files, telling it from others, its lines and curves, and its scale."""
