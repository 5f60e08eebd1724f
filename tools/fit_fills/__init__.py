"""Fits the network that marks fills. Only this tool needs PyTorch."""
