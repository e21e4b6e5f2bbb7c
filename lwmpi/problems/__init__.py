"""Initial data, boundary conditions and exact solutions."""
