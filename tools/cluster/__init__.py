"""A whole production exchange on one machine, with a PostgreSQL and a Redis of its own. It needs no Django."""
