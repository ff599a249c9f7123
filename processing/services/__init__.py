"""Each change of a recording's state, for pages, API and commands alike."""
