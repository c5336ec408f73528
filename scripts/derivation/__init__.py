"""The multirotor's equations of motion, and the C and the Python that are generated from them."""
