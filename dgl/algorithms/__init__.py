"""Spanning trees, connectivity, and graphs that are derived from others."""
