"""The socket's `book` channel is worked out once for each process, book and market area."""
