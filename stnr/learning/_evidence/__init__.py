"""What held-out rows show: scores with intervals, paired gains and confirmed patterns.

Everything here is a function of arrays. `_pipeline` does the fitting.
"""
