"""The folder that a command writes to, and the rules that keep a user's files safe in it."""
