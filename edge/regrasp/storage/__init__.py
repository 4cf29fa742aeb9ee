"""What is kept of each session: a BDF+ recording, and rows in SQLite."""
