"""The compiled simulator, its graph view and the dispatching rules."""
