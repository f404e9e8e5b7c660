"""What a study is about: variables, objectives, and how their values become arrays."""
