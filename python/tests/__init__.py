"""Runs the built `weft` command, and checks its results against PySCF and through the package."""
