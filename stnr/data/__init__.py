"""The Dataset, file readers, and built-in and downloadable sets."""
