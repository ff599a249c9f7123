"""Looking at a recording, correcting its analysis, and rerunning a whole study."""
