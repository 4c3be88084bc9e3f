"""Shop and schedule files, in and out."""
