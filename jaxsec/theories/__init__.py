"""A folder for each theory, and the choice among them."""
