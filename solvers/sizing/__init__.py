"""Choosing beam sections from a catalogue, for early design."""
