"""Text for people: messages, formatting and redaction."""
