"""The asv suite. docs/regressions.md is its manual."""
