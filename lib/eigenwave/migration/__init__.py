"""From a stack to an image."""
