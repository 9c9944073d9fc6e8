"""Alpha complexes of point clouds."""
