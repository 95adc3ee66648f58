"""The Cloud Stream: this exchange's public market data, in the protocol of EEX's feed."""
