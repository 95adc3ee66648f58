"""`verify` checks the stored exchange against itself.

On purpose this package shares no rule with the code that trades: it reads the tables and works in fractions.
"""
