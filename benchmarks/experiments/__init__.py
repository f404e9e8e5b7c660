"""The measurements that the `benchmark` command does not cover."""
