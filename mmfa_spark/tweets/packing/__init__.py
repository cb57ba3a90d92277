"""What lies between a file and its records: compression, archives, encodings, JSON text."""
