"""Studies, sites, members, protocols, subjects, consent, sessions and readings."""
