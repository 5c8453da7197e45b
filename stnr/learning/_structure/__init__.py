"""What Θ is made of: its rank, its patterns, and the entries that can be trusted."""
