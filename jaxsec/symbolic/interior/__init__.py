"""The normal form of an orbit about one member, in closed form in e and e1."""
