"""Readers of shot and receiver positions (SPS, P1/90 and tables), and their match to traces."""
