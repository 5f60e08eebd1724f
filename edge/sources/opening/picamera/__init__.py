"""The Pi camera: its encoder gives the packets and its small stream the frames, so nothing is decoded."""
