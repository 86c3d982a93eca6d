"""Turn costs and bans: as they are stored, as users see them, and as split nodes."""
