"""One file a design, from its arguments to its score, and the steps that they share."""
