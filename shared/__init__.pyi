from .storage import load as load

__version__: str
