"""The exact solution of Riemann problems."""
