"""Fitting a multirotor's model, and its noise, to a logged flight."""
