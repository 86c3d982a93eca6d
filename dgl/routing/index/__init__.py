"""The route index: a contraction hierarchy, how it is built, and the searches on it."""
