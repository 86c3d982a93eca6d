"""Shortest paths. docs/architecture.md follows a query through these modules."""
