"""Crutch control of single steps (the Symbitron thesis)."""
