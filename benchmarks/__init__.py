"""Speed, memory and fault runs. See docs/performance.md."""
