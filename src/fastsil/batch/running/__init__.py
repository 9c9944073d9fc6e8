"""Who computes which units, and how their rows are gathered."""
