"""The commands. Parsed flags go no further than this folder."""
