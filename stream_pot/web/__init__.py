"""The HTTP service and the dashboard: a thin face on the live path."""
