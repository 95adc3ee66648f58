"""The network joins market areas by interconnectors. The auctions and the continuous market share its capacity."""
