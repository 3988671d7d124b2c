"""The two-tailed peaks-over-threshold Hawkes model of Tomlinson, Greenwood and Mucha-Kruczyński (arXiv:2202.01043)."""
