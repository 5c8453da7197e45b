"""Lessons: the file that they are written in, and the ones that come with stnr."""
