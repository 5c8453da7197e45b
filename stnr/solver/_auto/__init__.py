"""Which route a solve takes: closed forms, smaller problems, and the choice of a method."""
