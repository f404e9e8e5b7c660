"""AMMCS behind other tools' interfaces. Each public module needs the extra of its name."""
