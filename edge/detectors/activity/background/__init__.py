"""The empty view, and how each picture differs from it."""
