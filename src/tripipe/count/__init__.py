"""Store and partition to answers: a mode brings lists to rows, and a measure uses the triangles."""
