"""The figures on the page of the tolerability design."""
