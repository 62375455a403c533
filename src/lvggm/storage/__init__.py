"""The format of model.npz, and the migrations from its earlier versions."""
