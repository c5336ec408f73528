"""`jmls-mpc check`: what a valid scenario implies. `review.py` gathers the findings."""
