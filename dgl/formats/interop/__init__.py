"""To and from the objects and the files of other libraries."""
