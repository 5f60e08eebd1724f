"""Cameras and files, as small frames for analysis and encoded packets for recording."""
