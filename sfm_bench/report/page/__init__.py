"""A static page and its tables, as HTML, CSV and LaTeX."""
