"""Cameras and files, as small frames for analysis and encoded packets for recording.

Video has one way in: `opening`, `demuxing`, `timing`, `decoding`. `stream` takes a camera along it, and
`video_file` a whole file. Only `codecs` knows what is inside a packet.
"""
