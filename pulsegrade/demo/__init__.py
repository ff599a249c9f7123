"""The demo studies, made through the same services as any other."""
