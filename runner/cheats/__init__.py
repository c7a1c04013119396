"""Catches a solution that tampers with its tests."""
