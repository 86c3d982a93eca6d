"""DGLib's files. docs/dglib.md describes them."""
