"""From a wide, long or transposed table to a panel."""
