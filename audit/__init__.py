"""Accounts, the audit trail and signatures."""
