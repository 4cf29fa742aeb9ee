"""A session of practice. Like the tick, all of it runs on the sample clock and does no I/O."""
