"""The measures of a rehabilitation walk."""
