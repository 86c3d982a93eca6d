"""Access: the nearest facilities of each origin, and how much lies within its reach."""
