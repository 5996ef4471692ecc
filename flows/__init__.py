"""The flows that ship with Eigenwave."""
