"""The codes that identify companies and areas, and the exchange's own name, codes and logo."""
