"""A result as a table, a layer or a plot, and distance matrices as files."""
