"""Apertures and the semblance kernel."""
