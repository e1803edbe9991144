"""The coarse layout: which irregular vertices lie in line with which, and so where the edge loops close."""
