"""What every kind of link has in common."""

READ_TIMEOUT_S = 0.03
