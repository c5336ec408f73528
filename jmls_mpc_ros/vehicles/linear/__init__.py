"""Any jump linear system, from its matrices."""
