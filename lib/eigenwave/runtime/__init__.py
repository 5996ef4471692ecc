"""Blocks of work, on threads or on a cluster, and their progress."""
