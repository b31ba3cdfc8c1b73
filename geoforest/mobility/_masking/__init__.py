"""GPS results with whatever leads to a home taken out."""
