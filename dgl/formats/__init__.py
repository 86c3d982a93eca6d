"""Loading, saving and opening graphs, with one module for each outside format."""
