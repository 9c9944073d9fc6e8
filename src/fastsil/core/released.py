"""How release 0.1.0 knew its classes. Its pickles and its stores' keys name them so."""

VERSION = "0.1.0"

# Each class's module then, and the number of its fields.
CLASSES = {
    "Alpha": ("fastsil.filtrations.alpha", 1),
    "Betti": ("fastsil.summaries.betti", 0),
    "Cubical": ("fastsil.filtrations.cubical.filtration", 3),
    "Curves": ("fastsil.batch.curves", 5),
    "Euler": ("fastsil.summaries.euler", 0),
    "Graph": ("fastsil.filtrations.graph", 3),
    "GraphHeight": ("fastsil.filtrations.graph_height", 2),
    "GraphSublevel": ("fastsil.filtrations.graph_sublevel", 2),
    "Landscape": ("fastsil.summaries.landscape", 2),
    "Precomputed": ("fastsil.filtrations.precomputed", 1),
    "Rips": ("fastsil.filtrations.rips", 3),
    "Silhouette": ("fastsil.summaries.silhouette", 3),
}
