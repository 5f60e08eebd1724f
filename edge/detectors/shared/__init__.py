"""What more than one kind of detector needs of a picture."""
