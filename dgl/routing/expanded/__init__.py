"""A graph and a metric as bare arcs, and the searches that whole-network jobs make on those."""
