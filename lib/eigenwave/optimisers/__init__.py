"""Compiled minimisers. They know nothing of seismic data."""
