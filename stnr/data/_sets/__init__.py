"""The named data sets: the catalogue, downloads, and the sets that need none."""
