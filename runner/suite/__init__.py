"""Loads a suite and a solution, runs the tests, and records how each ended."""
