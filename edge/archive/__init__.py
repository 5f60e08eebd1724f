"""What is stored, on a camera or a hub: its catalogue, what is kept, what goes, and how it is found."""
