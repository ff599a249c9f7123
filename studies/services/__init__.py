"""Each change of state is one function here, shared by pages, API and commands."""
