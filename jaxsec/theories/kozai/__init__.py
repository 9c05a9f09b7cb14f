"""Kozai cycles: their range, their period and their flips."""
