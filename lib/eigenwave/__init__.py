"""Eigenwave: CRS processing of 2-D seismic lines."""

__version__ = "0.1.0"
