"""Every guess about a file. The result is a `ReadOptions` that leaves nothing open."""
