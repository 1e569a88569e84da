"""One module per figure. Each gives plain Plotly JSON, and assets/figures.js adds the common look."""
