"""One module per figure. Each is described in a small part of Plotly's JSON, which assets/figures.js draws."""
