"""From a table of raw columns to X and Y: what cells mean, which columns are what, and joins."""
