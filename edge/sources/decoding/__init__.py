"""Step 4: which packets are decoded and when, and which of their pictures can be trusted."""
