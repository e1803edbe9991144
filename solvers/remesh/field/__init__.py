"""The working mesh, and the cross field on it with its singularities."""
