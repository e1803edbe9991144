"""Fair's NURBS surfaces."""
