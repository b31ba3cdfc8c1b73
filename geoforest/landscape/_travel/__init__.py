"""Travel time to care."""
