"""The precision that a planned study can expect."""
