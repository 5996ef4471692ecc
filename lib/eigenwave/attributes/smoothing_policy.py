"""The tuned numbers of the attributes' smoothing, in the order of its steps.

Where no origin or effect of a number is stated, none is on record.
"""

# Weights

APERTURE_DEVIATIONS = (0.46, 0.11, 0.11)
"""These are the standard deviations of Δx, Δx² / 2 and h² / 2 over a tapered ellipse of unit
half-widths. They turn a difference between two operators into an rms phase."""
CLEAREST = 0.01
"""A sample's weight is about the inverse variance of its phase, and grows as 1 / (1 + this −
semblance). It stays finite because a semblance near one says little more."""
AT_END = 0.2
"""Where the line's end cuts the aperture, the attributes trade off against each other. So a sample
that lies d apertures from the end has its weight multiplied by min(this + d, 1)²."""

# The consensus

MOST_NEAR = 3
"""The traces within a third of an aperture vote on a sample, but at most this many to each side."""
LEAST_VOTES = 4
"""A sample has no consensus unless this many votes agree."""
RIVAL = 0.3
"""A sample is an outlier if the votes like its own weigh less than this share of a rival
group's."""
MOST_RIVALS = 16
"""At most this many of the votes, evenly spread among them, are tried as a rival group's centre."""

# Tracks

LONGEST_STEP = 2
"""A track ends where it finds no sample of its event within this many traces."""
MOST_DRIFT = 0.7
"""The stack's phase guides a track until it has drifted from the dips by this many radians, over
about an aperture. The hyperbola's own bias makes it drift less."""

# Splines

NODES_PER_APERTURE = 3
"""A track is averaged at about this many nodes in each aperture's half-width."""
VARIANCE, CORRELATION = 0.35, 1.7
"""A phase's variance is `VARIANCE` over its sample's weight, and errors are alike over
`CORRELATION` apertures. Both were measured on noisy synthetic lines."""
LATTICE_CORRELATION = 2.4
"""This replaces `CORRELATION` unless `stride` is one, since the default searches carry their picks
along the events. On their attributes of gently dipping and of folded layers at a noise ratio of
one, it lowers the large errors of β by 11% and 4%, and those of K_NIP by 1% to 2%."""
B_WEIGHT, C_WEIGHT = 5.0, 2.0
"""The phases that b and c cause weigh this many times as much as that of a picked time. Errors of
b, a second derivative, cancel along the event more than those of c do."""
DIP_WEIGHT = 2.0
"""The phase that a searched dip causes weighs this many times as much as that of a picked time.
Picked times take the bias out of the dips, but on field data they wander with the statics."""
MEAN_MOVEOUT = 0.95
"""The mean of Δx² or h² over the aperture is about this many times its standard deviation."""
TIME_LENGTHS = (4, 2.3, 1.5, 1, 0.65, 0.45)
B_LENGTHS = (5, 2, 1, 0.5, 0.25, 0.12)
LEVEL_C_LENGTHS = (32, 8, 4, 2, 1, 0.5, 0.25, 0.12)
SLOPING_C_LENGTHS = (10, 4, 2, 1, 0.5, 0.25, 0.12)
"""The splines of each quantity are tried with these lengths, in apertures, from the stiffest."""
STIFF_LENGTHS = (0.13, 0.16, 0.3)
"""Smoothing that is not adaptive has one spline each for the time, b and c, whose lengths are these
shares of the half-width. Each is then much like a parabola fitted over that half-width, or over
half of it for the dip."""
HOPELESS = 6.0
"""Once a spline's −2 ln(likelihood) exceeds that of a stiffer one by this much, which makes it
twenty times less likely, no slacker one is tried."""

# Carrying a fit to other samples

CARRIED_APERTURES, CARRIED_PERIODS = 1.25, 0.15
"""By default a fit serves its event out to this many apertures along it, and periods across it. On
gently dipping and on folded layers, the large errors of K_NIP are then within 7% of those with a
fit at every sample, and those of β within 3%. Half a period would raise those of K_NIP by up to a
fifth. The distance along the event matters less, between three quarters of an aperture and one and
a half."""
COVERED = 0.25
"""A sample gets no fit of its own once those of others have this weight there. A fit's weight falls
from one at its own sample to zero at those distances."""

# Pooling the bias of K_NIP

BIAS_STEP, BIAS_CORRELATION = 0.5, 1.2
"""The bias is read at traces `BIAS_STEP` apertures apart, and its errors are alike over
`BIAS_CORRELATION` apertures."""
BIAS_LONG, BIAS_SHORT = 0.67, 0.9
"""These are the standard deviations of the long and the short Gaussian average: the first as a
share of the longest half-width, and the second in apertures. On folded layers at a noise ratio of
one, half or twice the first changes the large errors by under 10%."""
BIAS_CHANGE = 0.0014
"""The long average is expected to differ from the layering's bias by this much, rms, and the short
average from the long one by as much again."""
BIAS_CLEAR = 4.0
"""A departure of the long average counts in full only well beyond this many standard errors, since
noise that a search has followed has long tails. On seven layered models at a noise ratio of one,
2.5 leaves the large errors up to a fifth larger, and 5 gains no more."""
BIAS_TRUSTED = 0.01
"""Such a departure also counts in full only if the single measures have errors below this. On real
lines, ground roll and statics bend the moveout alike all along an event, by several times those
errors, and no average removes that."""
BIAS_LEAST = 0.5
"""A sample has no pooled bias unless about this many measures lie along its event."""
BIAS_LAYER, BIAS_LAYERS, BIAS_FAINT = 4.0, 12, 0.1
"""Dix's equation is solved between groups of events. They lie about `BIAS_LAYER` periods apart, or
further if there would be more than `BIAS_LAYERS` of them, since thin layers would turn noise into
contrast. A group with less than `BIAS_FAINT` of the largest one's measures is left out."""
HYPERBOLA_VARIANCE = 0.08
"""The c of the search itself has this share of the variance of the c at zero spread."""
