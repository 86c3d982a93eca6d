"""Stanford GraphBase files. docs/graphbase.md describes them."""
