"""Estimators, cross-validation, thresholds, metrics, dictionaries and saved models."""
