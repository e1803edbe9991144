"""Triangle and polygon meshes: topology, geometry, closest points, repair and isotropic remeshing."""
