"""The Delaunay triangulation in space, and the bars of its alpha filtration."""

include "tetrahedra.pxi"
include "collapse.pxi"
include "spatial.pxi"
