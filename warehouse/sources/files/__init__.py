"""Bytes to rows: archives, text, sheets and numbers, and the problems found on the way."""
