"""What the views show, computed without Panel."""
