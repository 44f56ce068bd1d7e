"""The names of `shared.parallel.threads`, for programs that import them from here."""

from shared.parallel.threads import cut, fit_threads, spread

__all__ = ["cut", "fit_threads", "spread"]
