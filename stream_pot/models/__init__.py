"""Models: recursion, likelihood and predictive distribution. No I/O, clock or threads."""
