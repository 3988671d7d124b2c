"""Set-up, benchmarks and measurements. Run the measurements from the project root: `python -m scripts.NAME`."""
