"""Finds where an object was removed, and its place filled in."""
