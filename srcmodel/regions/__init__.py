"""What the response does in named parts of the cortex."""
