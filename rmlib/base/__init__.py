"""Plumbing that knows no astronomy: errors, arguments, files and workers."""
