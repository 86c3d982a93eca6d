"""What a search returns, and how that is built."""
