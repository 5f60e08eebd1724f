"""Step 3: from stamps, which may be wrong in many ways, to the times at which pictures were taken."""
