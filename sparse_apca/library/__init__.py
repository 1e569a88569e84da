"""What `import sparse_apca` offers: from a caller's frame to a result, and back to frames."""
