"""The interface to instruments, and the safe way to use it."""

from ses_control.backend.batches import Batch, plan_batches
from ses_control.backend.connection import Connection, connect
from ses_control.backend.protocol import Backend, LabRequest, Part, ReadoutTrace, Resource
from ses_control.backend.registry import backend_class, create_backend, ideal_setup

__all__ = [
    "Backend",
    "Batch",
    "Connection",
    "LabRequest",
    "Part",
    "ReadoutTrace",
    "Resource",
    "backend_class",
    "connect",
    "create_backend",
    "ideal_setup",
    "plan_batches",
]
