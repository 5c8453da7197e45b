"""Figures, each built once and updated in place. They know nothing of the page or its state."""
