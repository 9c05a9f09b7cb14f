"""A user's SymPy formulas, compiled to JAX."""
