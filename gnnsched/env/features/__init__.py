"""What the network sees. A released feature set never changes: add a new one beside it."""
