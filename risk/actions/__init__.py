"""Every change to cash limits, risk sets, volume limits and the settlement calendar."""
