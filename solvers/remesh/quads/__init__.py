"""The quads themselves: extracted, placed, relaxed and checked."""
