"""Change statistics on plain arrays. Nothing here knows about video."""
