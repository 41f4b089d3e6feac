"""Fetch the Bureau's files."""
