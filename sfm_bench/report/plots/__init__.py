"""Figures: their size, style, axes and kinds of panel."""
