"""What every job stands on: errors, options, tasks and geodesy. It reads no file."""
