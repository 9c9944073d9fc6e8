"""From arguments to a checked sample."""
