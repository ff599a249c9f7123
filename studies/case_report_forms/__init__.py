"""Fields that a study adds to its subjects and sessions, and the answers to them."""
