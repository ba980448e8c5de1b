"""Dask: what runs where, resuming and progress."""
