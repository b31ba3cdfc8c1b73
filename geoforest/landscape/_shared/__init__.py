"""What several landscape jobs use."""
