"""A search over job orders for the makespan of hybrid flow shops."""
