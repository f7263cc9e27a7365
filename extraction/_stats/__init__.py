"""Statistics that know nothing of transistors."""
