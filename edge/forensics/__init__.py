"""The forgery check, with and without a seal, and its report."""
