"""These pages, and the clock's controls in every page's header, exist only in a sandbox."""
