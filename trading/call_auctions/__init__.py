"""What call auctions tell and refuse, and their indicative prices. `engine/uncrossing.py` makes their trades."""
