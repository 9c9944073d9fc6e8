"""The tips and lobes of one object."""
