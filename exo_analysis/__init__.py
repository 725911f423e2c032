"""Motion files, bags, metrics and reports."""
