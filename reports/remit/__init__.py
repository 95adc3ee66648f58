"""The REMIT file reports a day's orders and trades in ACER's Table 1, version 2.

A busy day has millions of records, so they are written as strings, which is many times quicker than building elements.
"""
