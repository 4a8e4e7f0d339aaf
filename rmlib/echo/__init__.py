"""Our own model, and what is built on it: the median lag, false alarms, discs and lenses."""
