"""This app keeps the fees, and makes each member's monthly statements."""
