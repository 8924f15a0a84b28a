"""What each release answered, kept as a test of every later one."""
