"""The receiving side: clips, seals and a log of events from every camera."""
