"""Documents and photos that are kept with a study, a device, a subject or a session."""
