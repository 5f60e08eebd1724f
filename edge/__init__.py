"""Edgewatch. The command line, settings and MQTT topics are its interface; this package is internal."""

import os

__version__ = "1.2.0"

# Read when numpy and OpenCV load. Our arrays are so small that worker threads only cost memory and CPU.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")
