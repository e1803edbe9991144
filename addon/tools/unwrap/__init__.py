"""Unwrap's UV maps."""
