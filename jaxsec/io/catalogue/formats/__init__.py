"""A module for each family of formats. They find labels and cells, and interpret neither."""
