"""From cells to numbers and period labels."""
