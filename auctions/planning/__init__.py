"""The parts from which `auctions/plan.py` checks a file against what is stored, and explains its effect."""
