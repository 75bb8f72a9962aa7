"""What the server does apart from drawing pages. It is loaded at start-up, so it imports nothing of the engine."""
