"""Checks of a batch: its arguments before the work, and its units after it."""
