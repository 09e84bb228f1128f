"""What every stage may use: errors, progress, the cache, notes for the reader, time windows and algebra."""
