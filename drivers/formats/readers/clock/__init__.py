"""Finds the sample clock, and the gaps, behind a time column or time stamps."""
