"""Algorithms: free functions that take a graph first. Each kernel lies beside its Python front."""
