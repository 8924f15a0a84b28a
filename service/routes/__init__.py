"""The routes. Each parses, calls and renders."""
