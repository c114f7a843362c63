"""Many clients on one engine, driven by a seed and checked after every step."""
