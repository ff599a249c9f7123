"""The three pages that set up a new study: protocol, devices with cuffs, and team."""
