"""The lattice in blocks: decomposition, fields, halos, sums and the FFT. All communication, and no physics."""
