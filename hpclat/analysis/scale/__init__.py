"""The lattice spacing, in GeV⁻¹: from what the user gives, or from the fits for the Wilson action."""
