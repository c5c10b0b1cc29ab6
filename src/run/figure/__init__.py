"""Draws the figure of `nmlcc characterise`. `run/pictures.rs` starts a copy of this package."""
