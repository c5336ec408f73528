"""The nodes, and the messages that they build."""
