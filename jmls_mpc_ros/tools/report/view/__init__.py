"""The 3-D view of a run: its data, made here, and the scripts that draw it in a browser."""
