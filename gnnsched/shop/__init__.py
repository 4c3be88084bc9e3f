"""The shop model, its schedules and objectives, and the checker."""
