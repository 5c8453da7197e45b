"""The norms, the projections on their dual balls, and the prox of their sum."""
