"""The source space on the cortex, the cortical patches, and geodesic distances."""
