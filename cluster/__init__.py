"""Workers in this process, in child processes or on Ray. Nothing here is public."""
