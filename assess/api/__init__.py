"""`assess.Stock`: draws of a stock in Python, and the calls through which every run uses them."""
