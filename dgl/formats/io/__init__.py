"""Paths and streams as bytes, and bytes as lines of text."""
