"""Orbit files. Each module of `formats` yields a `Table`, and `assemble` makes it a `Catalogue`."""
