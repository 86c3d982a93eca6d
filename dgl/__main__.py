"""`python -m dgl` is the `dgl` command."""

from dgl.cli import main

if __name__ == "__main__":
    main()
