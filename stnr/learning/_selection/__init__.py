"""Choosing penalties and thresholds by cross-validation, and refining a fit."""
