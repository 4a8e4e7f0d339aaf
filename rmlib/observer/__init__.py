"""The observer's tools: surveys, tables for a paper, calibration and the commands."""
