"""The refined scheme with all multipoles and the true divisors, for close orbits."""
