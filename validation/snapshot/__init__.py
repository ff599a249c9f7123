"""A study's frozen data, and the results that follow from it alone. No Django."""
