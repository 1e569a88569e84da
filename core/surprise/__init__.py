"""The surprise method: shocks that were unexpected, given the volatility known the period before."""
