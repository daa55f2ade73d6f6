"""What the regimes say: about today, about the months that followed, and about a run."""
