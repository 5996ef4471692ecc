"""What makes a declaration an executable."""
