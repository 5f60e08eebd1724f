"""The settings: their schema, and the reader of the settings file."""
