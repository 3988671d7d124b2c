"""Vendors, URLs and plug-ins."""
