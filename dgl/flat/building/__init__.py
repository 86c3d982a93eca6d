"""From users' arrays, lists and Series to checked columns, and from those to a graph."""
