"""What a table of edges means: its ids, directions and costs, decided here for every format."""
