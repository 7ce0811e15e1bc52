"""The driver that owns loop, budget and clock; and the store."""
