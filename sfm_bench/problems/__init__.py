"""Instances and streams: generators and file readers."""
