"""Files from outside: SEG-Y, SU, tables and layered models."""
