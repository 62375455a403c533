"""The test that decides the edges, on arrays alone. Start with `edges.py`.

The model is sparse, plus low rank, plus many weak links. A pair of variables i < j among p is
coded as the one integer i·p + j.
"""
