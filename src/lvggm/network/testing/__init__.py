"""The test that decides the edges. Start with `passes.py`."""
