"""Loops in a volume, for x86-64 processors with AVX2 and BMI2. Never import it on others."""

include "kernel.pxi"
