"""The explorer on the web: a page for each visitor, and the processes that serve a class."""
