"""The TREE state: edits over a FLAT base."""
