"""From the bytes of one file to rows of tweets, in plain Python, as executors run it.

streams → encoding → json_text or delimited → api or flat → rows
"""
