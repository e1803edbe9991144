"""Drawing over the viewport."""
