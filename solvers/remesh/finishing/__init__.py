"""What is made of the finished quads: patches, a subdivision cage, and the detail on it."""
