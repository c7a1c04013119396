"""Programs that run on the host, outside any sandbox."""
