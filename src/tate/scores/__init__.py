"""One file for each design. Nothing here fits a model."""
