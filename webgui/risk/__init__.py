"""The pages that set up risk management: risk sets, their assignments, the settlement calendar and volume limits."""
