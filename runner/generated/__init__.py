"""Generated inputs: making them, and running a function on them. The worker compares the answers."""
