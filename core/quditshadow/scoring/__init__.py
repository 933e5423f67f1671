"""Observables, and what each scores on a snapshot."""
