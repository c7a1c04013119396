"""The Python side of the sandbox. Start with `main.py`."""
