"""Pickles that outlive the layout of the package."""
