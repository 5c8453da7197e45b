"""How work runs: jobs, their scheduler, the cache and child processes."""
