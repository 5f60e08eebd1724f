"""Follows what has changed, and adds up the evidence that it is a real thing."""
