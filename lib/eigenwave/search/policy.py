"""The tuned numbers of the searches. `search.noise` has those that tell signal from noise."""

# Batches.

BATCH_BYTES = 36_000_000
"""A batch takes about this much memory at most, so that sixteen of them fit in a gigabyte beside
the headers of a long line, and what the allocator keeps back."""
FEWEST_BATCHES = 8
"""Even a short line is cut into about this many, so that several threads have work."""
USUAL_POSITIONS = 32
"""Each batch reads its whole aperture, and holds the GIL for some milliseconds whatever its size.
So a line that is long enough has at least this many output positions in each, memory allowing."""
MOST_BATCHES = 64
"""A long line gets larger batches rather than more than this many, memory allowing. This number
shares out evenly over sixteen cores."""

# Scans.

SLOPE_TRIALS, CURVATURE_TRIALS = 5.0, 3.0
"""The trials of a whole scan in each period of shift at the aperture's edge. An event that lies
between two of them loses about a tenth of its semblance. A slope moves most traces nearly as far as
the edge, and a curvature few, which therefore needs fewer trials."""
FINE_TRIALS = 7.9
"""The trials in each period of shift for the second scan, around the best trial of the first."""
MOST_TRIALS = 10_000
"""No scan makes more trials, and `nv=` has the same limit."""
INDEPENDENT_TRIALS = 2
"""The independent trials in each period of shift. In noise, operators half a period apart at the
aperture's edge give unrelated semblances."""
ROUGH_SAMPLES = 7.5
"""With this many samples in a period, a scan may take the nearest one instead of interpolating,
which costs at most 6% of the semblance."""
ROUGH_LOSS = 0.2
"""Such rough semblances may also come out too high. The vertex between the best trials is doubted
only if it falls short of the best of them by more than this share."""
SHARING_DEPTH = 20
"""Two nodes may share their trials if their time is more than this many times the interval between
them. Only that late is a hyperbola nearly a delayed copy of its neighbour's."""
WINNING_MARGIN = 1 + 1e-5
"""A trial must win by more than rounding error, or flat semblance would give random picks."""
PLANE_SHARE = 0.6
"""A scan that takes K_N = 0 keeps to this share of the aperture, where a curved event is nearly
plane."""

# Climbs. Their lengths are the operator's rms phase shift over the aperture, in radians.

LEAST_TRACES = 3
"""Fewer traces than this line up along too many operators to be worth a climb."""
FIRST_STEP = 0.5
"""Near an event −ln S is close to the squared distance from its peak, plus a constant. So SPG's
first step, of half the gradient, lands on the peak."""
HANDOVER = 0.3
"""Once SPG's steps are shorter than this, the quadratic model holds, and Newton's take over."""
FIRST_PROBE = 0.15
"""The first step of Powell's line searches and of Nelder and Mead's simplex. It lies well inside
the peak of semblance, which is about two radians wide."""
LOOK_SPACING = 1.5
"""Powell's method samples a line at points this far apart, and so cannot step over such a peak."""

# Following events.

EXPLORED_TRACES = 150
"""Whole ranges are explored on this many of the aperture's traces. They need only show
that there may be an event, since the whole aperture judges next."""
CLEARLY_STRONGER = 1.1
"""A neighbour's event is tried at a node if it is this many times as strong as the node's own."""
IMPROVED = 1.02
"""A node climbs again, and tells its neighbours, if that event raised its semblance this much."""
FAR_VOTE = 0.5
"""An event's vote falls to this share at the furthest that it is carried."""

# The lattice.

LATTICE_PITCH = 0.35
"""The searched traces lie about this share of the aperture's half-width apart, at most. On folded
layers in strong noise, the errors of the attributes stay within a fifth of those of a search at
every sample, from 0.25 to 0.5. The search's cost goes as the inverse."""
PITCH_STEP = 1.3
"""That distance changes with time in steps of this factor, so that a trace is searched over long
runs of times, which share their apertures."""
ALIKE = 1.0
"""Operators that differ by less than this rms phase, in radians, are one event's. From half
this to twice, the score of a faulted basin's stack moves by 0.02 dB."""
POOR_FIT = 0.8
"""A node is searched again if an event that was carried to it has less than this share of the
strength that it had at its origin, discounted for distance. Searching every doubtful node costs a
fifth more, and does not improve that basin's stack."""

# Keeping to a guide. Lags are those behind the guide at the furthest offset, in periods.

CORRIDOR_EDGE = 0.2
"""This share of the corridor's slow side counts as its edge. Picks grow slower down a wavelet, so
those of a multiple that lies on the very edge start this far inside."""
NO_CORRIDOR = 1e-4
"""A corridor that is narrower than this share of the guide's coefficient is only rounding."""
CLEAR_LAG = 0.5
"""An event that lags by less than this stacks in at the guide too. It is most often the tail of a
primary's wavelet, or a primary that a narrow corridor just misses, and it keeps its pick."""
CLEARLY_SLOWER = 0.05
"""A pick is also kept unless the event's velocity lies this share below the guide's. A guide is
often that far off, and holding a primary to it costs 4 dB on folded layers."""
BEYOND_CORRIDOR = 1.0
"""The outward scan goes on by this lag beyond the pick, and at least to about twice
`CLEARLY_SLOWER` below the guide's velocity. A multiple that is slower still draws the scan to its
end, which is enough to reject the pick."""
SLOWEST_BEYOND = 4.0
"""Where the offsets are too short to reach that lag, the scan stops at this multiple of the pick's
coefficient. For a zero-offset operator, that is half the pick's velocity."""
