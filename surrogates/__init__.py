"""What the data says: Gaussian-process models, their fitting, and the choice of training set."""
