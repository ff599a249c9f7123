"""Looking at a recording and correcting its analysis."""
