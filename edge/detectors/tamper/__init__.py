"""Notices that the camera no longer sees its view."""
