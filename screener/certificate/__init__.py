"""Lyapunov certificates: the Lur'e form, its solvers, levels, the checker and JAX evaluation."""
