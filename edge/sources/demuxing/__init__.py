"""Step 2: from what is open to one packet for each picture, with the stamp that it came with."""
