"""Reading the files that users bring, and finding a place for those that exo writes."""
