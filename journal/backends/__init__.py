"""Django's database backends, extended so that every connection of every process is safe."""
