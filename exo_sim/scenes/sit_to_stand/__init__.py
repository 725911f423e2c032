"""A wearer who rises from a stool and sits down again."""
