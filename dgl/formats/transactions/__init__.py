"""Transactions on a stored graph: the connection, its writer, and checkpoints."""
