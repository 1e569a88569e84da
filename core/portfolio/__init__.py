"""The mathematics of a weighted book of series: moves from before a listing, and the next period's risk."""
