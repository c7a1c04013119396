"""Examines and edits a suite, before any solution is graded on it."""
