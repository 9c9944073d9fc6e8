"""Filtrations of a graph's nodes and edges."""
