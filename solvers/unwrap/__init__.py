"""UV maps of least stretch, without flipped triangles."""
