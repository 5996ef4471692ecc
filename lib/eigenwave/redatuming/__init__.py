"""Phase-shift operators and their least-squares inverse."""
