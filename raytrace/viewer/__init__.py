"""The live view: its server, and the study that it edits."""
