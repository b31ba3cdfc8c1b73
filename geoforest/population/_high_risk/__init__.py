"""How many forest-goers make high-risk trips."""
