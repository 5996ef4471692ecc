"""Traveltime operators, and conversions between attributes."""
