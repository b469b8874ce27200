"""Store to per-rank boundaries."""
