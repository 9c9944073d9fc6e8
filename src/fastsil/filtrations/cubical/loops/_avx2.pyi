from fastsil.filtrations.cubical.loops._portable import find_loops as find_loops
