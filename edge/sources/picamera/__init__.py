"""The Pi camera: its encoder gives the packets and its small stream the frames, so nothing is decoded."""

from edge.sources.picamera.source import PiCameraSource

__all__ = ["PiCameraSource"]
