"""The commands of `dgl`, a few of one kind to a module."""
