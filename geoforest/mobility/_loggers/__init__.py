"""GPS logger files of every make, recognised by their content."""
