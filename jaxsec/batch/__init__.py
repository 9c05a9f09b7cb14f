"""Chunks, padding, threads, devices, tracing and compiler hints. No physics."""
