"""These modules talk to RabbitMQ. Nothing else in `pmi` knows the AMQP library."""
