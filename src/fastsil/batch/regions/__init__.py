"""Tiles and atlases: the parts of an image that get curves of their own."""
