"""The scheme of Rossi & Efthymiopoulos (2023), compiled."""
