"""What each census cell counts, and from that what a run matches and cross-checks."""
