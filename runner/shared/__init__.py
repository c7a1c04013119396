"""Runs a solution in the same process as its tests, under a guard."""
