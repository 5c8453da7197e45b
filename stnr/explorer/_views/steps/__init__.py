"""The three steps from a file to predictions: open, report and use."""
