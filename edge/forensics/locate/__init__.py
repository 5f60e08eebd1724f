"""Finds the clips of an archive that a copy shows, and which part of it shows which."""
