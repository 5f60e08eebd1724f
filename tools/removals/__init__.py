"""Films takes over real views, and removes things from them as a forger would."""
