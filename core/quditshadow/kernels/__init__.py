"""Compiled loops. They check nothing: callers validate every index and digit first."""
