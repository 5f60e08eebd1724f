"""Finds the clips that a copy shows in a folder of sealed clips, and compares it with them in full detail."""
