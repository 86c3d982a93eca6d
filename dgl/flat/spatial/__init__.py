"""The spatial index as data: the shapes of the edges, their R-tree, and the main network."""
