"""Geometry, selection, gain and filters."""
