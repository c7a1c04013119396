"""Runs a solution in a process of its own, which never holds the tests."""
