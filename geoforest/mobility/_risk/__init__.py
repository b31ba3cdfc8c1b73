"""Who makes high-risk trips."""
