"""From the bytes of one file to rows of tweets, in plain Python, as executors run it.

packing → layouts or tables → rows
"""
