"""The small files that are not recordings: banks, edits, protocols, intervals and intracellular traces."""
