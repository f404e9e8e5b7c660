"""Which part of the front matters: weights and reference points."""
