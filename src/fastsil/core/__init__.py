"""The types that readers, steps, filtrations and summaries hand on to each other."""
