"""Form Find and its live mode: the nearest shape that meets any combination of constraints."""
