"""The paper's experiments and theory."""
