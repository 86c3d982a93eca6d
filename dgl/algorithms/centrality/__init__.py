"""Betweenness and closeness, with the numbers that NetworkX gives."""
