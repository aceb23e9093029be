"""Intracellular and single-fibre action potentials, after Kim, Ferdjallah and McKenzie."""
