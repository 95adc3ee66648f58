"""A nomination tells a grid operator what each balancing group takes from the exchange or gives to it."""
