"""Engines play: each turns a schedule into rows of the ledger."""
