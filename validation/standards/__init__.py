"""One module a validation standard."""
