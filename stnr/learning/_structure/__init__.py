"""What Θ is made of: its patterns, and the entries that can be trusted."""
