"""What several incidence jobs use."""
