"""Claims chunks, has the library run them, and records the summaries. Private to the service."""
