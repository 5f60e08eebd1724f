"""The analysis of a video that has no seal: removed objects, and deleted, looped or frozen frames."""
