# The rivals in R, for --sdm conda. conda-forge has no WGCNA, so that comes from the R on the PATH.
channels:
  - conda-forge
dependencies:
  - r-base=4.5
  - r-genenet=1.2.17
  - r-fdrtool=1.2.18
  - r-huge=1.5
  - r-qgraph=1.9.8
