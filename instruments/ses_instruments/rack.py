"""The rack that backends and digitizers take their instruments from."""

from ses_control.backend.rack import Rack, blamed_on

__all__ = ["Rack", "blamed_on"]
