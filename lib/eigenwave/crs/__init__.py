"""CRS searches and stacks, made from apertures, operators and optimisers."""
