"""The velocities that a seismic wave can have, by which a slip of units is recognised."""

SLOWEST_SOUND, FASTEST_SOUND = 20.0, 20_000.0
"""In m/s. The softest soil is faster than the first, and the hardest rock slower than the second.
They are a factor of a thousand apart, so every velocity in km/s falls below the first. Radar is
faster than both."""
SEA_WATER = (1430.0, 1570.0)
"""The range of the speed of sound in the sea, in m/s, from polar to tropical water. It is widened
by a per cent or so for the error of an estimate."""
