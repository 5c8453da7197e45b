"""The mathematics, in numpy and scipy only."""
