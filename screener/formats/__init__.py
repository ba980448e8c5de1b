"""Users' files in, grid types out."""
