"""The default's GP, made of a kernel, a likelihood and an output warp."""
