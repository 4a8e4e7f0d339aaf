"""Prepare each curve on its own: find its outliers, and put its telescopes on one scale."""
