"""What is measured of each unit beside its curves: its size, its grid and its background."""
