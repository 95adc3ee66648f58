"""Each module here serves one family of M7's requests and broadcasts."""
