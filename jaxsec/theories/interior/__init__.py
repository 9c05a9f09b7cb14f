"""Orbits about one member of a binary, in closed form."""
