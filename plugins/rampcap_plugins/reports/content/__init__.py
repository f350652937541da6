"""What each kind of result has to say, as words and exhibits. Nothing here draws."""
