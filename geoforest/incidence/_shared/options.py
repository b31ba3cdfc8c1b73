"""What the options of several incidence jobs have in common."""

MISSING_HELP = "Further values that mean no answer."
