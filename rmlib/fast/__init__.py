"""The vector kernels and the sampler. No reader of the book need open these."""
