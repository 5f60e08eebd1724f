"""The Pi camera: its encoder gives the packets and its small stream the frames, so nothing is decoded."""

from edge.sources.opening.picamera.source import PiCameraSource

__all__ = ["PiCameraSource"]
