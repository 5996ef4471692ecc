"""Kirchhoff migration in time and in depth, time-to-depth stretch, and diffraction separation."""
