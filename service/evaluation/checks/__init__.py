"""What is refused before anything is computed: fields and numbers that do not go together."""
