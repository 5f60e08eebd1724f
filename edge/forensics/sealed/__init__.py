"""Lays a copy over its seal: first in time, then in tone and framing, then cell by cell."""
