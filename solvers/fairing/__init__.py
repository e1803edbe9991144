"""Fair surfaces: Willmore energy on meshes, and Willmore and Mehlum-Tarrou energy on B-splines."""
