"""What the attributes give after the stack: gathers, diffractions, velocities, an image."""
