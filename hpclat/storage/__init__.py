"""Results, checkpoints and configuration files."""
