"""The points that may be proposed: a box, a list of rows, or what constraints leave of a box."""
