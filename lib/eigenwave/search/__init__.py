"""Scan, climb and stack over a batch of samples, and the one policy for what counts as noise."""
