"""One experiment for each claim of the paper. `render.verdicts` judges their results."""
