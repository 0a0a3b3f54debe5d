"""Methods for real variables that ask for the same number of rows in every generation."""
