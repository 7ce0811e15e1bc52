"""Checks and studies that are too slow for the tests."""
