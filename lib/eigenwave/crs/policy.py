"""The tuned numbers of the CRS searches, beyond those that `search.policy` has for every search."""

# The CMP scan.

FEW_TRACES = 12
"""In a gather of fewer traces than this, noise lines up as well as a weak event does."""
TREND_NODES = 16
"""A doubtful pick in such a gather is compared with the median of this many nodes above and below
it, which is eight periods each way."""

# The scans of β and K_N on the CMP stack.

LAST_SCAN = 1 / 12
"""The last scans of a and b move the operator by up to this share of a period either way, at the
aperture's edge."""

# Conflicting dips.

EVENT_TRACES = 160
"""Candidate events are scanned on this many of the aperture's traces, and judged on all."""
NEAR_OFFSETS = 0.3
"""Dips are scanned on this share of the offsets, where a wrong velocity does no harm."""
SAME_EVENT = 0.35
"""Two operators are one event if they lie within a quarter period on this share of the aperture."""
WEAKEST_EVENT = 0.1
"""An event is kept only if it has this share of the semblance of the sample's strongest."""
BALANCE = 0.25
"""Each half of the aperture must show this share of an event's semblance. An operator that only
grazes a strong event, on one side, is its ghost."""

# Multiples of the sea floor, in a guided search.

WATER_LAYER = 0.005
"""The guide is still in the water while it lies within this share of its first value."""
FIRST_MULTIPLE = 1.8
"""Events may be multiples of the sea floor from this many times its own time on. The factor is
under two, to allow for the wavelet's onset and the guide's error."""
NEAR_WATER = 1 / 3
"""A pick is taken for such a multiple if it lies within this share of the way from the water's
velocity to the guide's. A primary lies there only if the guide overstates its excess over the water
threefold."""

# Global searches.

POWELL_STARTS, LOCAL_STARTS = 100, 400
"""This many random operators are tried before a climb from scratch, by Powell's method and by the
other optimisers. Powell looks along whole lines afterwards, and so needs fewer."""
ANNEALED_TRACES = 120
"""The fast common-offset search anneals on this many of the aperture's traces."""
OFFSET_TRIALS = 20_000.0
"""A search of five attributes is taken to tell this many operators apart, which is about seven
values of each. The semblance of noise grows only with the logarithm of this number."""
