"""What the server holds for a visitor: the project, background jobs and autosaves."""
