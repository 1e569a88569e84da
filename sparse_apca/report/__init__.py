"""The HTML reports of a fit and of a monitor."""
