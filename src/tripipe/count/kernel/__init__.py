"""The arithmetic of counting: these lists against the rows I hold. No messages in here."""
