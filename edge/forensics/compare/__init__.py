"""Measures where a registered copy differs from the seal, or from the original."""
