"""Tries everything that the daemon depends on, without disturbing one that is running."""
