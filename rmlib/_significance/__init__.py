"""Whether there is an echo at all."""
