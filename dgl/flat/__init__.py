"""The FLAT state: columns of words, and the file that holds them."""
