"""Users' own device profiles: the catalogue, its pages and its API."""
