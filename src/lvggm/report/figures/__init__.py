"""Figures, each described once and then written as SVG or drawn by Matplotlib."""
