"""Large imports, which a worker stores in the background."""
