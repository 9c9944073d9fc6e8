"""Loops in a volume, for any processor."""

include "kernel.pxi"
