"""Turns the detectors' findings into events with a start and an end."""
