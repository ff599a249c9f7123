"""Printed worksheets, and transcribing a whole session from them."""
