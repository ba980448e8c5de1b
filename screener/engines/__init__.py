"""Both kernels behind one interface: batches of scenarios in, and their outcomes out."""
