"""M7's own API, its Public Message Interface: XML over RabbitMQ. It translates, and holds no rule of the market."""
