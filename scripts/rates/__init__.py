"""The multirotor's rates in eight campaigns, beside those that were recorded."""
