"""Classical machines on the reduced matrix, which is where certificates apply."""
