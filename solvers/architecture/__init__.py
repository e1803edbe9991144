"""Meshes that can be built: planar panels, nets and structures in equilibrium, and their shop drawings."""
