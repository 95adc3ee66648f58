"""Every change to the set-up, from a page, REST or a file."""
