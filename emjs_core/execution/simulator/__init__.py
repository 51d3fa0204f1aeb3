"""The simulator, which plays one draw event by event."""
