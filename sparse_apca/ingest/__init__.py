"""Reads uploaded files: unpack, decode, find the table, find the layout, parse labels, parse numbers."""
