"""The stones task: a course, a passive pilot on crutches, and the script by which they press the buttons."""
