"""Every change to cash limits and risk sets."""
