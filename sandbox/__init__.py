"""The sandbox is for practice. It holds the demo with its bots, and the replay of recorded orders."""
