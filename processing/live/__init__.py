"""Live capture on the server: chunks in, traces and figures out, a recording at the end."""
