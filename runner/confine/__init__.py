"""Keeps a job from the host, and within its limits."""
