"""Every import has the same flow: read a file, preview it, and apply just what was previewed."""
