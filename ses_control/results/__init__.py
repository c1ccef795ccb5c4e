"""Stored runs as a user meets them."""
