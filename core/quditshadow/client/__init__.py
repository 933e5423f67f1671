"""A client for the HTTP API. It loads neither Numba nor, until it uploads arrays, NumPy."""

from quditshadow.client.client import Client
from quditshadow.client.errors import JobFailed, ServiceError

__all__ = ["Client", "JobFailed", "ServiceError"]
