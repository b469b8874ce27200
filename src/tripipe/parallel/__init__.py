"""Message passing. Nothing in here knows of triangles."""
