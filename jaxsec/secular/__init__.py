"""The engine: the map, the flow and the verdict of any `Theory`."""
