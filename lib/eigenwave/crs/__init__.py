"""CRS searches and stacks, made from apertures, operators and optimisers.

The zero-offset chain runs through `cmp_search`, `zo_search`, `refinement` and `stack`. The
common-offset stack starts in `common_offset`, and the adaptive stack of either in `adaptive`.

Throughout, `p` holds the coefficients (a, b, c) of T² = (t0 + a Δx)² + b Δx² + c h², and `numbers`
are indices of a section's traces. "On (x, time)" gives an array's axes. A search's *nodes* are the
samples, by default half a window apart, at which it scans whole ranges.
"""
