"""What every layer shares: array types, errors, size limits and figures of merit."""
