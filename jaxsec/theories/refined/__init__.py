"""The refined scheme in closed form, for distant orbits."""
