"""One file for each way of laying out a post. `known.py` lists them."""
