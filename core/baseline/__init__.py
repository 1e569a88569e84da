"""What each value of a panel was expected to be, from its level, the calendar and other years."""
