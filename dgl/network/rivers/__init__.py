"""Rivers: tracing them, summing down them, and ordering their streams."""
