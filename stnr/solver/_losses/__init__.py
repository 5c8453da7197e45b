"""The smooth part of the objective: the interface, the losses behind it, and their products."""
