"""The resonant normal form: one harmonic and its multiples stay in the Hamiltonian."""
