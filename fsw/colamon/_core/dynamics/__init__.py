"""From an estimate to its path: the models, the forces, the noise, and how far a model can err."""
