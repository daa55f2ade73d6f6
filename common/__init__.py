"""What every other package needs: the error and warning types, and internal helpers."""

from .errors import InputError, RegimeWarning

__all__ = ["InputError", "RegimeWarning"]
