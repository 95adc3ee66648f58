"""A whole production exchange on one machine, with its own PostgreSQL, Redis and RabbitMQ. It needs no Django."""
