"""What `ew new` reads off a raw line: bad traces, band, mutes, velocities and apertures."""
