"""The input made ready: repaired, halved for symmetry, with its features and sizes."""
