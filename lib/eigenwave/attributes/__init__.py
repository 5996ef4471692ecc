"""The attributes smoothed along their events, and the gathers and statics that they give."""
