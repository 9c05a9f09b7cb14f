"""A second opinion: proper elements and librations from an integration with REBOUND."""
