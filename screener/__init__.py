"""Batch transient-stability contingency screening."""
