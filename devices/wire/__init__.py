"""Device profiles, wire formats and transports; see docs/reference/wire-formats.md."""
