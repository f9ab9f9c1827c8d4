"""Pictures: results in, matplotlib axes out."""
