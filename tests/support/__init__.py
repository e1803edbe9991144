"""Generated shapes, independent measures and pictures, which tests, benchmarks and the manual share."""
