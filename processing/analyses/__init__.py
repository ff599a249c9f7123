"""Choosing a method, running it on a recording and saving the result."""
