"""Protocols plan: each turns a register into a schedule."""
