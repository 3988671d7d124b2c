"""stream-pot and `arch`, measured side by side in one run: `python -m scripts.benchmark`."""
