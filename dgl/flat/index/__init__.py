"""The route index as data: its order, its shortcuts, and their costs and labels."""
