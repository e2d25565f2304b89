"""The views of a document that are not its text, and what editing them does to it."""
