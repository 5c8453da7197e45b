"""Choosing penalties and thresholds by cross-validation."""
