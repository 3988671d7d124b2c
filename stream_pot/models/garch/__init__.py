"""The GARCH family: a variance recursion, times shocks from a fixed distribution."""
