"""The constraints, each a `Term` over a `Model`'s variables.

Residuals are lengths over the local edge length, or angles, so that one tolerance and one weight suit them all.
"""
