"""Topics, payloads, and delivery to the broker."""
