"""The demo's bots make a market through the same gateway, throttler and limits as anyone."""
