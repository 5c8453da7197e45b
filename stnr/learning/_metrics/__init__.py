"""Held-out metrics for labels and for real targets, and the count of Θ's patterns."""
