"""Serves the worker: it writes and reads files, and runs commands under their limits."""
