"""The driver: it queues the missing work on Ray and records what comes back."""
