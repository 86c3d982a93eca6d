"""Our file: its container, the sections that hold a graph, mapping and locking."""
