"""The functions behind `pulsegrade.grade` and the others, and behind the commands. No Django."""
