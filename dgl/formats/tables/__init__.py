"""Tables of edges and nodes: CSV, Parquet and data frames, and what other formats share of them."""
