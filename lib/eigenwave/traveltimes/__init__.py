"""Traveltimes in smooth velocity models."""
