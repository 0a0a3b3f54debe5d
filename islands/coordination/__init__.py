"""What runs in the user's process: the loop that hands out epochs and takes in reports."""
