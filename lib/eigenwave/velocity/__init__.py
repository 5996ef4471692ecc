"""Velocities from the attributes."""
