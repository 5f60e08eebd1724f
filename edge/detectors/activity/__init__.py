"""Finds things that move through the view."""
