"""A client of M7's API, written as a bot's author would: on another AMQP library, and with no code of the exchange."""
