"""From encoded packets to sealed clips on disk, and the index of what is still to be sent."""
