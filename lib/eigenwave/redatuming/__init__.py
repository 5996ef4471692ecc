"""Regularisation and wave-equation redatuming, by the least-squares inverse of phase shift."""
