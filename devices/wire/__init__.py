"""Device profiles, wire formats and transports; see docs/wire-formats.md."""
