"""Lays a copy over what the camera recorded: in place, in time and in tone."""
