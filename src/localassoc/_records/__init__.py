"""Frozen records of finished results. Each describes its own figures, and computes none."""
