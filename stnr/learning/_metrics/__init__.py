"""Held-out metrics for labels and for real targets."""
