"""An administrator's pages for accounts."""
