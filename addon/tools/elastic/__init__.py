"""Elastic Deform's handles and baking."""
