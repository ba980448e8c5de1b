"""Classical or detailed machines on the sparse network."""
