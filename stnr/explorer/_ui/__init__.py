"""The page and what it is made of: state, link, widgets and theme."""
