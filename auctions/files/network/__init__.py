"""The file that couples bidding levels."""
