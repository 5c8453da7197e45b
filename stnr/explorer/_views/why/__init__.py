"""Five views that show why the method works, each on a tiny example of its own."""
