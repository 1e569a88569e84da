"""The methods that turn a panel into factors and loadings."""
