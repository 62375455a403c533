# For --sdm conda. Snakemake builds it in .snakemake/conda, which like this folder is two deep.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r ../../requirements.txt
      - -e ../..
