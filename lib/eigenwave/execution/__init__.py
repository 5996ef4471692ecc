"""Blocks, threads, progress and compiled code."""
