"""The Numba RK4 kernel."""
