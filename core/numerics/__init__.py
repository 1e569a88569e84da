"""Array operations, least squares and eigenvectors, for panels with gaps and without."""
