"""The tuned numbers of the adaptive stack, in the order of its steps.

Scores are signal-to-noise ratios against the true zero-offset sections of modelled basins. Where
no effect on them is stated, none is on record. Thresholds between signal and noise are not here:
they follow from the false-alarm rates of `search/noise.py`.
"""

# The smooth moveout

BACKGROUND_SCALES = ((27, 40), (9, 14), (3, 5), (1, 2.5))
"""The moveout is smoothed by Gaussians of these standard deviations (along x, along time), in cells
of half an aperture by half a period. The widest fill the stretches that have no event. Halving or
doubling the finest moves a basin's score by 0.2 dB."""
FAINT_EVENT = 0.01
"""The fit follows its finest scale wherever the weights reach this share of an ordinary event's. A
pick whose aperture holds only one trace in each bin also keeps this share of its weight."""
MOVEOUT_OUTLIER = 0.08
"""A cell whose 4 / v_mig² lies this far from the fit, as a fraction, counts half, since it holds a
multiple or noise."""
CLEAREST = 0.05
"""A pick's weight grows as 1 / (1 + this − semblance). It stays finite because near a semblance of
one, the error of an attribute is the operator's and no longer the noise's."""
ON_LIMIT = 0.01
"""A pick within this share of a limit of the search is taken to sit on that limit."""
UNRELIABLE_WEIGHT = 1e-9
"""Unreliable picks keep this weight. If no event at all is reliable, they still lie within the
range that was searched."""

# Classes of offset

WIDEST_CLASS = 1 / 8
"""A class spans at most this share of its own offset, so that one dip moveout serves all of it."""
NARROWEST_CLASS = (1 / 64, 1 / 8)
"""However sparse or dense the offsets are, the width of the narrowest class lies between these
shares of the whole range of offsets."""
MOST_STRETCH = 1.7
"""Samples that moveout would stretch by more than this factor are left out. The default
`max_offset` keeps the stretch within 1.5 at the slowest velocity."""
FILL_WIDTHS = (4.0, 1.0)
"""Gaussians of these deviations, in bins, fill a class's gaps before dip moveout. On a basin with
70% of its traces missing the filling is worth 0.6 dB, and these values matter by 0.1 dB."""
FILL_SUPPORT = 0.08
"""Where less than this share of the bins around a gap is live, its filling fades to the guess. It
was tuned together with the widths."""

# Slow events

BACKGROUND_ERROR = 0.12
"""The smooth moveout may be wrong by this share of 4 / v_mig², or half as much in velocity. An
event that is slower than the smooth moveout by less than this never counts as slow."""
PARABOLA_GROWTH, PARABOLA_FALL = 1.3, 2.0
"""Each trial parabola curves `PARABOLA_GROWTH` times as much as the last, and is followed in offset
until its delay reaches `PARABOLA_FALL` periods. An event between two parabolas is then missed by
about a quarter of a period at most."""
PARABOLA_RISE = 1.5
"""Parabolas that are faster than the smooth moveout are tried until they arrive this many periods
early at the furthest offset."""
SLOW_CELL_BINS = 8
"""Energies are summed in cells of this many bins by one period, and then over 3 × 3 such cells."""
VALUES_PER_PERIOD = 2.5
"""A period of noise is taken to hold this many independent values."""
SLOW_RATIO = (0.8, 1.2)
"""The share of a cell's energy that counts as slow rises from zero to one as the ratio of the best
slow parabola's energy to the best allowed one's goes from the first number to the second."""
SLOW_SHARE = (0.15, 0.5)
"""A patch's output moves from the Kalman estimate to the mean over all offsets as the slow share of
its residual energy goes from the first number to the second."""

# Patches

PATCH_PERIODS, SHORTEST_PATCH = 4.0, 16
"""A patch is this many dominant periods long, and has at least this many samples. That is enough to
resolve the wavelet's spectrum, and short enough to hold few events. From 3 to 6 periods the scores
move by about 0.2 dB."""
WIDEST_PATCH = 48
"""Over more traces than this, few real events are straight, and wider patches score no better."""

# The noise of a cell

FEW_DIFFERENCES = 0.1
"""Where differences between classes are lacking, noise is measured by the stack's median power over
wavenumbers. That median weighs at most this share of a full patch of differences. At a fold of one
it is the only measure."""
NARROWEST_SPREAD = 6
"""In a patch of fewer traces than this, one event fills half of the wavenumbers, so their median is
no measure of noise. The mean of the whole strip's differences is used instead."""
OWN_CELL = 0.85
"""A cell's own noise is multiplied by this, so that it counts only where it exceeds the median over
wavenumbers by more than its scatter."""
CAUTION = 0.75
"""Noise that was measured on n differences is multiplied by 1 + this / (n + 1/2), which is about as
much as Fisher's F exceeds χ². That adds half for one difference, and a twentieth for fourteen."""
TINY = 1e-14
"""Powers are floored here, on the scale of a tile's amplitudes, so that silence divides safely."""

# The reach in offset

RING_EDGES = (0.72, 0.5, 0.3, 0.12)
"""The inner rings end at these shares of the range of live offsets. More rings score no better."""
RATIO_DEVIATION = 0.5
"""Before any data, the ratio of one ring's signal to the next's is expected to deviate this much
from one."""
LEAST_DRIFT = 0.02
"""This share of the signal's power is taken to drift at each ring, even where none shows."""
CELLS_PER_VALUE = 4
"""Neighbouring cells of a tapered patch are not independent: about this many count as one."""

# The reach in midpoint

PILOT_PASSES = 2
"""The Wiener filter is run this many times with its last result as the pilot. The second pass gains
0.2 dB on long offsets over lenses, and a third gains nothing."""
CONFIRMING = (3.0, 0.33)
"""The guess is compared with the stack over a Gaussian of these standard deviations, in bins and in
periods. From two thirds of these to twice as much, the scores move by 0.1 dB."""
WHOLE_SHARE = 0.45
"""Filtering the whole stack and filtering only its difference from the guess err in different
places, and their mean is 0.5 dB better than either. The filtered whole stack makes up at most this
share of the result."""

# The estimate of the error

CHANCE_EXCESS = 0.03
"""What the filter removed counts as lost signal once it exceeds the noise by this share, which is
about the scatter of that comparison."""
DIMMED = 2.5
"""In theory a cell of gain g and noise V loses signal of the power g (1 − g) V. A pilot understates
weak signal, and on modelled basins the loss is this many times as large."""
NEAREST_ERROR = 0.03
"""Even the nearest offsets differ from zero offset. On modelled lines they do so by about this
share of the amplitude."""

# Blocks

CLASS_BLOCK_BINS, TILE_BINS, TILE_STRIPS = 144, 272, 13
"""These are the most bins in a block of the first pass, the most bins in a tile, and a tile's
greatest length in half patches. Margins are computed twice, so larger pieces are faster on one
core, but leave fewer pieces to share among cores."""
BLOCK_BYTES = 32 << 20
"""Blocks and tiles are narrowed until their large arrays fit in this memory, unless they would then
be narrower than their margins."""
MARGIN_ACROSS, MARGIN_DOWN = 2.5, 2
"""A tile's margins are this many half-widths and half-lengths of a patch. Seams between tiles then
stay far below the stack's own error."""
