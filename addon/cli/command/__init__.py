"""Operators as commands: their options, and running a chain of them from one file to another."""
