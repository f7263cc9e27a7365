"""The commands, which `_app` gathers. Each parses, calls the API, and prints."""
