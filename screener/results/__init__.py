"""The HDF5 schema, its writer and reader, and tables."""
