"""Laying islands out in the unit square by their shapes."""
