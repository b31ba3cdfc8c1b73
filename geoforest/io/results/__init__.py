"""Results folders: writing them safely, and reading them back."""
