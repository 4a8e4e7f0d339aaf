"""Read light curves and tables of objects from any file, and write curves."""
