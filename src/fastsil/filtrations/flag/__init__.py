"""Flag complexes: Rips, and the cliques of a graph."""
