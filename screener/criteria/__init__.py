"""The criteria that a scenario is held to, one to a file. `catalogue.py` finds them."""
