"""Where a graph lies: coordinates, lengths, snapping and noding."""
