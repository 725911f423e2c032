"""Robot descriptions, rigid-body models, and the signals that stages exchange."""
