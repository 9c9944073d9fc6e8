"""Finished curves on disk, and the keys that find them."""
