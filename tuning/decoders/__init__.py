"""Weights in, k-best lists out."""
