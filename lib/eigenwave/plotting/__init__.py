"""Draws datasets and tables with matplotlib, for `ew-plot`, flows and notebooks."""
