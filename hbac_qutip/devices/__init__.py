"""Device files: a register described in TOML."""

from .schema import load_register

__all__ = ["load_register"]
