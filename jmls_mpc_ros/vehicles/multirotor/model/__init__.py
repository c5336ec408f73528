"""The airframe and its dynamics, as the estimator and the controller take them."""
