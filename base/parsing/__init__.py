"""Files, forms and the trading screen read dates, numbers, and yes or no with these parsers.

Each parser raises a ValueError whose message quotes the text and says how to write it. None of them guesses.
"""
