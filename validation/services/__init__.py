"""Each change of state that concerns standards and reports."""
