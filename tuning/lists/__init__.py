"""Candidates and their features, before they are compared with any reference."""
