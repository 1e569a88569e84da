"""Checks that Redis and the store agree, and repairs them."""
