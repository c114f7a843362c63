"""What people start and call. Only the names in `__all__` are public; the modules here are private."""

from .controls import Fault, Pause, Wait
from .embedded import Server
from .races import ExploreError
from .settings import StartError

__all__ = ["ExploreError", "Fault", "Pause", "Server", "StartError", "Wait"]
