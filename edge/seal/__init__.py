"""The signed record of what a clip showed, and the keys that sign it."""
