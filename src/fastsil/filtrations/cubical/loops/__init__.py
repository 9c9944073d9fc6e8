"""The kernel for H1 of a volume, which no union-find gives."""
