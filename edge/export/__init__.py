"""One incident as one file to hand over: the video, its sealed clips, the key, and how to verify them."""
