"""Readers of tables, networks and images."""
