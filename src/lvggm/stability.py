"""Where pickles of the first release look for `edge_stability`."""

from lvggm.inference.studies.stability import edge_stability

__all__ = ["edge_stability"]
