"""Turns a program's declaration into a command: parsing, help, checks, history and output."""
