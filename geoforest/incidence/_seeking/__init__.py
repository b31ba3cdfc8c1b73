"""The probability of seeking care."""
