"""The solver process's client, and the operators' base classes."""
