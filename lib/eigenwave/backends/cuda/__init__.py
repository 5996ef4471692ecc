"""The `cuda` back end: how a kernel becomes code on an NVIDIA GPU, and how its arrays get there."""
