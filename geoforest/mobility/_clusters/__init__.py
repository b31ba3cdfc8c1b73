"""Types of trip."""
