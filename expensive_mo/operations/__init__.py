"""What can be done to a study: ask, tell and define. Every way in calls these."""
