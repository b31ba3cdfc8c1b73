"""Forest loss and cover."""
