"""Step 1: from a setting or a path to an open camera or file, or to the words for why not."""
