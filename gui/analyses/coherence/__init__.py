"""The views of coherence."""
