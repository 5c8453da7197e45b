"""The iterative methods. Each is a generator of iterates, and knows nothing of stopping."""
