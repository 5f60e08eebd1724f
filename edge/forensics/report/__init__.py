"""One self-contained HTML page that shows a verdict and its evidence. It needs no scripts."""
