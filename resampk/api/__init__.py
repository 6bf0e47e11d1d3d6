"""What a user calls: each entry point checks its arguments, makes a plan, and runs it."""
