"""Any graph as the algorithms read it, and their results as the caller's kind of graph."""
