"""From X to the design G: imputing, scaling and dictionaries."""
