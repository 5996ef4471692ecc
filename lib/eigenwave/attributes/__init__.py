"""What follows a CRS search: smoothed attributes, partial stacks, diffractions and statics."""
