"""What several population jobs use."""
