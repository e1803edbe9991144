"""Quad remeshing; `pipeline.quad_remesh` runs the stages."""
