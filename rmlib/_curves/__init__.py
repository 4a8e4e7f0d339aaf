"""The light curve and the pair, with their times and units. Nothing here opens a file."""
