"""Device profiles, framing and transports."""
