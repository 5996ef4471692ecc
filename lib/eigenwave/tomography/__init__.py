"""A velocity model in depth, from the attributes and from image gathers."""
