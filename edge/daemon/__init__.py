"""Wires a camera to the detectors, the store and the broker, and owns the threads."""
