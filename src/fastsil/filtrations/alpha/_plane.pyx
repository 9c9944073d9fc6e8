"""The order of insertion, and the Delaunay triangulation and its bars in the plane."""

include "order.pxi"
include "delaunay.pxi"
include "planar.pxi"
include "polygons.pxi"
include "rips.pxi"
