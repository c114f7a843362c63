"""What people start and call. Only the names in `__all__` are public; the modules here are private."""

from .embedded import Server
from .settings import StartError

__all__ = ["Server", "StartError"]
