"""Read a study's sheet or BIDS root, and check its rows before any is analysed."""
